import re
import socket
import struct
import subprocess
import sys
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import pytest

from station.records import Day, Reading
from station.scheduler.reporting.modbus import ModbusService, check_modbus
from station.storage.tables.analysis import put_analysis
from station.storage.tables.days import put_day
from station.storage.tables.readings import add_reading
from station.uplink.scada import server as modbus
from station.uplink.scada.registers import LAYOUT, REGISTER_COUNT
from tests.rigs import NOON, bench_station
from tests.servers.process import find_program, free_port, wait_for

READING = Reading(NOON, 8.91, 8.62, -4.5, 42.25, 987.5, 955.5, 0.9675, case_temp=31, supply_v=12.6)
MEASURED = ("soiling_ratio", "isc_ref", "isc_test", "temp_ref", "temp_test", "g_ref", "g_test")
# The manual's table is what an integrator types in, so the tests read by its addresses.
MANUAL = {
    name: (int(address), kind)
    for address, name, kind in re.findall(
        r"^\| (\d+) \| `(\w+)` \| (\w+) \|",
        (Path(__file__).parents[3] / "docs" / "modbus.md").read_text(),
        re.MULTILINE,
    )
}


class Served:
    def __init__(self, station):
        self.station, self.service = station, ModbusService(station)

    @property
    def port(self):
        return self.station.settings.modbus.port

    def set(self, **changes):
        settings = self.station.settings.changed({f"modbus.{k}": v for k, v in changes.items()})
        self.station.read_settings = lambda: settings
        self.service.apply(settings)

    def wait(self):
        wait_for(lambda: check_modbus(self.station)[0].status == "ok", "Modbus")

    def mbpoll(self, *words, write=()):
        command = [find_program("mbpoll", "mbpoll"), "-1", "-0", "-o", "10", "-p", self.port]
        command += [*words, "127.0.0.1", *write]
        return subprocess.run(list(map(str, command)), capture_output=True, text=True)

    def read(self, name, table=3, order=("-B",)):
        address, kind = MANUAL[name]
        shape = {"u16": "", "u32": ":int", "float": ":float"}[kind]
        done = self.mbpoll("-r", address, "-t", f"{table}{shape}", *order)
        text = re.search(rf"\[{address}\]:\s+(\S+)", done.stdout)[1]
        return None if "nan" in text else float(text)

    def connect(self):
        return socket.create_connection(("127.0.0.1", self.port), 30)


def exchange(connection, request):
    connection.sendall(struct.pack(">HHHB", 7, 0, len(request) + 1, 255) + request)
    reply = connection.recv(300)
    assert reply[:2] + reply[6:7] == b"\0\7\xff"
    return reply[7:]


@pytest.fixture
def served(folder, db):
    made = Served(bench_station(folder, db))
    with closing(made.service):
        made.set(enabled=True, address="127.0.0.1", port=free_port())
        made.wait()
        yield made


@pytest.fixture
def filled(served, db):
    add_reading(db, READING)
    put_day(db, Day(NOON.date(), 0.968, 0.004, 23, ("in_progress",)), finished=False)
    advice = {"advice": {"cleaning_pays": True}, "reference": {"overdue": False}}
    advice["advice"] |= {"energy_loss_pct": 3.75, "energy_loss_uncertainty": 0.25}
    put_analysis(db, advice | {"rate_pct_per_day": 0.21})
    return served


def test_mbpoll_reads_every_register_of_the_manual(filled):
    filled.station.clock.sleep(75)
    expected = {name: getattr(READING, name) for name in (*MEASURED, "case_temp", "supply_v")}
    expected |= {"day_ratio": 0.968, "day_uncertainty": 0.004, "day_loss_pct": 3.2}
    expected |= {"rate_pct_per_day": 0.21, "test_value": pytest.approx(1234.567, abs=0.005)}
    expected |= {"map_version": 1, "valid": 0b111, "alarms": 0b010, "reading_flags": 0}
    expected |= {"day_flags": 1, "day_samples": 23, "day_date": 20260314, "uptime_s": 75}
    expected |= {"reading_time": NOON.timestamp(), "reading_age_s": 75}
    expected |= {"energy_loss_pct": 3.75, "energy_loss_uncertainty": 0.25}
    assert list(MANUAL) == list(LAYOUT)
    assert {name: filled.read(name) for name in MANUAL} == expected
    assert filled.read("g_ref", table=4) == 987.5


def test_the_word_order_changes_without_dropping_a_client(filled):
    with filled.connect() as client:
        filled.set(word_order="CDAB")
        assert filled.read("g_ref", order=()) == 987.5
        assert filled.read("day_date", order=()) == 20260314
        assert exchange(client, b"\4\0\6\0\2") == bytes.fromhex("0404 5225 449a")


def test_a_station_with_no_data_shows_no_value(served):
    assert served.read("valid") == 0
    assert [served.read(name) for name in ("day_ratio", *MEASURED)] == [None] * 8
    assert served.read("reading_flags") == 65535
    served.set(missing="-9999")
    assert served.read("g_ref") == -9999


def test_values_go_stale_though_nothing_is_written(filled):
    filled.station.clock.sleep(3 * 600 + 1)
    assert (filled.read("valid"), filled.read("g_ref")) == (0b001, None)
    assert filled.read("day_ratio") == 0.968
    filled.station.clock.sleep(4 * 86400)
    assert (filled.read("valid"), filled.read("alarms")) == (0, 0)
    assert (filled.read("day_ratio"), filled.read("rate_pct_per_day")) == (None, None)


def test_values_from_the_future_are_not_fresh(filled):
    filled.station.clock.jump(-400 * 86400)
    assert (filled.read("valid"), filled.read("g_ref")) == (0, None)


@pytest.mark.parametrize(
    ("flag", "bits", "valid", "gone"),
    [
        ("unsteady_light", 2, 0b011, ["soiling_ratio"]),
        ("clipped", 4, 0b011, ["soiling_ratio", "isc_ref", "isc_test", "g_ref", "g_test"]),
        ("clock_untrusted", 16, 0b110, []),
        ("of_a_later_release", 2**14, 0b011, ["soiling_ratio"]),
    ],
)
def test_what_a_flag_spoils_is_not_served(filled, db, flag, bits, valid, gone):
    add_reading(db, replace(READING, time=NOON + timedelta(seconds=1), flags=(flag,)))
    assert (filled.read("reading_flags"), filled.read("valid")) == (bits, valid)
    assert [name for name in MEASURED if filled.read(name) is None] == gone


def test_only_reading_the_map_is_allowed(filled):
    assert "Illegal function" in filled.mbpoll("-r", 0, write=[5]).stderr
    assert "Illegal data address" in filled.mbpoll("-r", REGISTER_COUNT - 1, "-c", 2).stderr
    others = ["0100000001", "050000ff00", "0800040000", "1000000001020005", "1600000000ffff", "63"]
    with filled.connect() as client:
        for request in map(bytes.fromhex, others):
            assert exchange(client, request) == bytes([request[0] | 0x80, 1])
        assert exchange(client, b"\3\0\0\0\1") == b"\3\2\0\1"


def test_abandoned_and_garbled_connections_do_not_pile_up(filled):
    with ExitStack() as stack:
        clients = []
        for _ in range(20):
            clients.append(stack.enter_context(filled.connect()))
            exchange(clients[-1], b"\3\0\0\0\1")
        clients[-1].sendall(b"GET / HTTP/1.1\r\n\r\n")
        assert clients[0].recv(1) == b""
        assert filled.read("map_version") == 1


def test_a_database_that_fails_gives_an_exception_not_old_values(filled, db):
    assert filled.read("g_ref") == 987.5
    db.rows("ALTER TABLE readings RENAME TO gone")
    assert "failure" in filled.mbpoll("-r", 0).stderr


def test_it_moves_to_another_port_and_stops_when_switched_off(served):
    old_port = served.port
    with served.connect() as client:
        exchange(client, b"\3\0\0\0\1")
        served.set(port=free_port())
        assert client.recv(1) == b""
    served.wait()
    served.set(enabled=False)
    assert check_modbus(served.station) == []
    for port in (old_port, served.port):
        assert modbus.read_registers("127.0.0.1", port) is None


def test_a_port_in_use_is_one_event_and_is_taken_once_it_is_free(served, db, monkeypatch):
    monkeypatch.setattr(modbus, "_RETRY_S", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as other:
        served.set(port=other.getsockname()[1])
        [check] = check_modbus(served.station)
        assert (check.status, "Another program" in check.message) == ("error", True)
        wait_for(lambda: db.rows("SELECT * FROM events"))
    wait_for(lambda: len(db.rows("SELECT * FROM events")) == 2)
    assert db.rows("SELECT code FROM events") == [("modbus_failed",), ("modbus_failed_ended",)]
    assert served.read("map_version") == 1


def test_the_daemon_loads_no_optional_library_for_modbus_or_alerts_until_it_is_needed():
    script = (
        "import sys, station.scheduler.reporting.modbus, station.scheduler.reporting.alerts;"
        "print(*{'pymodbus', 'smtplib', 'requests', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).split() == []
