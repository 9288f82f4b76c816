import socket
import socketserver
import struct
import threading

import pytest

from station.errors import HardwareError, SettingsError
from station.scheduler.measuring.sweep import sweep_now
from station.settings.model import Settings
from tests.sweeps import make, swept  # noqa: F401

# ruff: noqa: F811
IDS = ["28-000000000001", "28-000000000002", "28-000000000003", "28-000000000004"]


@pytest.fixture
def plc():
    """A Modbus TCP device written from the specification. It takes {(function, address): word}."""
    words = {}

    class Handler(socketserver.StreamRequestHandler):
        def handle(self):
            number, _, _, unit, function, first, count = struct.unpack(
                ">HHHBBHH", self.rfile.read(12)
            )
            try:
                data = b"".join(words[function, first + n] for n in range(count))
                answer = bytes([function, len(data)]) + data
            except KeyError:
                answer = bytes([function | 0x80, 2])
            self.wfile.write(struct.pack(">HHHB", number, 0, len(answer) + 1, unit) + answer)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield words, modbus_at(server.server_address[1])
        server.shutdown()


def modbus_at(port):
    return {
        "conditions.light": "modbus",
        "conditions.temperature": "modbus",
        "conditions.modbus_host": "127.0.0.1",
        "conditions.modbus_port": port,
    }


@pytest.mark.parametrize(("source", "error"), [("reference", 0.018), ("pyranometer", 0.033)])
def test_each_light_sensor_reads_within_its_tolerance(make, source, error):
    station = make({"conditions.light": source})
    station.rig.board.world.light = 820
    assert [sweep.irradiance for sweep in swept(station)] == pytest.approx([820, 820], rel=error)


@pytest.mark.parametrize("source", ["pt1000", "ds18b20", "ntc"])
@pytest.mark.parametrize("temp", [-5, 60])
def test_each_thermometer_gives_the_cells_temperature(make, source, temp):
    station = make({"conditions.temperature": source})
    station.rig.board.world.temp = temp
    assert swept(station)[1].temp == pytest.approx(temp, abs=0.9)


def test_noct_adds_the_lights_warming_to_the_air(make):
    sweep = swept(make({"conditions.temperature": "noct", "conditions.air_temp": 10}))[0]
    assert sweep.temp == pytest.approx(10 + 25 * sweep.irradiance / 800, abs=0.02)
    station = make({"conditions.temperature": "noct", "conditions.air": "ds18b20"})
    sweep = swept(station)[0]
    air = station.rig.board.world.air_temp(sweep.time.timestamp())
    assert sweep.temp == pytest.approx(air + 25 * sweep.irradiance / 800, abs=0.6)


def test_ds18b20s_are_averaged_for_each_module_and_bad_ones_left_out(make):
    lists = {"conditions.ds18b20_ref": IDS[:2], "conditions.ds18b20_test": IDS[2:]}
    station = make({"conditions.temperature": "ds18b20"} | lists)
    board = station.rig.board
    board.world.back_temp = lambda twin, _: {"ref": 30, "test": 50}[twin]
    both = swept(station)[0].temp
    alone = []
    for name, fault in zip(IDS, ("crc", "reset"), strict=False):
        board.faults.ds18b20 = {name: fault, IDS[2]: "grounded"}
        ref, test = swept(station)
        alone.append(ref.temp)
        assert (ref.temp, test.temp) == pytest.approx((31, 51), abs=0.6)
    assert alone[0] != alone[1]
    assert both == pytest.approx(sum(alone) / 2, abs=0.02)


@pytest.mark.parametrize(
    ("source", "said"), [("ntc", "NTC is open"), ("ds18b20", "No DS18B20"), ("pt1000", "PT1000")]
)
def test_a_dead_thermometer_costs_the_stc_values_and_not_the_curve(make, source, said):
    station = make({"conditions.temperature": source, "conditions.ds18b20_ref": IDS[:1]})
    faults = station.rig.board.faults
    faults.missing.add("ntc")
    faults.ds18b20[IDS[0]] = "crc"
    faults.rtd = {"ref": "open", "test": "open"}
    assert said in sweep_now(station).fault
    test = swept(station)[1]
    assert (test.temp, test.analysis["stc"], test.flags) == (None, None, ("sensor_fault",))
    assert test.analysis["power_ratio"] == pytest.approx(1, abs=0.025)


@pytest.mark.parametrize(
    ("changes", "function", "data"),
    [
        ({}, 3, struct.pack(">ff", 912.5, -3.5)),
        ({"format": "float32_cdab", "table": "input"}, 4, bytes.fromhex("20004464 0000c060")),
        ({"format": "int16", "light_scale": 0.5, "temp_scale": 0.1}, 3, b"\x07\x21..\xff\xdd"),
    ],
)
def test_light_and_temperature_come_from_a_modbus_device(make, plc, changes, function, data):
    words, settings = plc
    words |= {(function, n): data[2 * n : 2 * n + 2] for n in range(len(data) // 2)}
    settings |= {f"conditions.modbus_{key}": value for key, value in changes.items()}
    sweep = swept(make(settings | {"conditions.cell_rise_c": 0}))[0]
    assert (sweep.irradiance, sweep.temp) == (912.5, -3.5)


def test_a_modbus_device_that_refuses_gives_nonsense_or_is_gone_is_named(make, plc):
    words, settings = plc
    with pytest.raises(HardwareError, match="refuses register 0"):
        sweep_now(make(settings))
    words |= {(3, 0): b"\x7f\xc0", (3, 1): b"\x00\x00"}
    with pytest.raises(HardwareError, match="light reads nan"):
        sweep_now(make(settings))
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(HardwareError, match="does not answer"):
            sweep_now(make(modbus_at(deaf.getsockname()[1])))


@pytest.mark.parametrize(
    "changes",
    [
        {"conditions.light": "modbus"},
        {"conditions.ds18b20_ref": "../../x"},
        {"load.relay_ohms": "1,2,3"},
        {"load.kind": "mosfet", "load.mosfet_pin": 17},
        {"conditions.temperature": "ds18b20", "conditions.one_wire_pin": 5},
    ],
)
def test_settings_that_cannot_work_are_refused(changes):
    with pytest.raises(SettingsError):
        Settings().changed(changes)
