import pytest

from station.clock import SystemClock
from station.scheduler.care.watchdog import Watchdog, notify_systemd
from station.scheduler.jobs import JobRunner
from station.scheduler.measuring.measure import MEASURE_JOB
from tests.daemons import daemon
from tests.deploy.systemd import NotifySocket
from tests.rigs import bench_station


@pytest.fixture(params=["path", "abstract"])
def address(request, tmp_path_factory, monkeypatch):
    path = str(tmp_path_factory.mktemp("s") / "notify")
    address = path if request.param == "path" else f"@{path}"
    monkeypatch.setenv("NOTIFY_SOCKET", address)
    return address


def seconds_until_killed(station, watchdog, address, limit_s, each_tick=lambda: None):
    systemd, began = NotifySocket(address, station.clock), station.clock.monotonic()
    with systemd.socket:
        notify_systemd("READY=1")
        while (passed := station.clock.monotonic() - began) < limit_s:
            each_tick()
            watchdog.tend()
            if systemd.has_starved():
                return passed
            station.clock.sleep(10)
    return None


def test_systemd_kills_a_daemon_in_which_no_test_finishes(folder, db, address):
    station = bench_station(folder, db)
    watchdog = Watchdog(station, JobRunner(station))
    assert 2100 < seconds_until_killed(station, watchdog, address, 3000) <= 2140


def test_a_broken_sensor_costs_no_restart(folder, db, address):
    station = bench_station(folder, db)
    station.rig.board.faults.missing.add("ads1115")
    runner = JobRunner(station)

    def measure_when_due():
        if station.clock.monotonic() - runner.finished.get(MEASURE_JOB.name, 0) >= 600:
            runner.run(MEASURE_JOB)

    watchdog = Watchdog(station, runner)
    assert seconds_until_killed(station, watchdog, address, 3000, measure_when_due) is None


def test_shortening_the_interval_does_not_starve_it(folder, db, address):
    station = bench_station(folder, db, {"schedule.interval_s": 86400})
    watchdog = Watchdog(station, JobRunner(station))
    station.clock.sleep(80000)
    quicker = station.settings.changed({"schedule.interval_s": 60})
    station.read_settings = lambda: quicker
    assert seconds_until_killed(station, watchdog, address, 600) is None


def test_a_systemd_that_is_gone_or_does_not_read_holds_nothing_up(address):
    notify_systemd("READY=1")
    with NotifySocket(address, SystemClock()).socket as unread:
        for _ in range(2000):  # more than its queue holds
            notify_systemd("WATCHDOG=1")
        assert unread.recv(100) == b"WATCHDOG=1"


@pytest.mark.parametrize("address", ["path"], indirect=True)
def test_the_daemon_tells_systemd_that_it_is_ready_and_alive(folder, address):
    with NotifySocket(address, SystemClock()).socket as systemd, daemon(folder):
        systemd.settimeout(120)
        heard = set()
        while len(heard) < 2:
            heard.add(systemd.recv(100))
    assert heard == {b"READY=1", b"WATCHDOG=1"}
