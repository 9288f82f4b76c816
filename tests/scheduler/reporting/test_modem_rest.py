from station.scheduler.reporting.links import network_time
from station.scheduler.reporting.modem_rest import MODEM_REST_JOB
from station.scheduler.virtual import run_for
from station.uplink.links.modem.state import load_modem_state
from tests.rigs import bench_station


def test_an_idle_modem_is_switched_off_and_works_again_when_needed(folder, db):
    modem = {"modem.enabled": True, "modem.apn": "m2m", "modem.patience": 0.2}
    station = bench_station(folder, db, modem | {"power.modem_off_when_idle": True})
    assert network_time(station)
    run_for(station, [MODEM_REST_JOB], 300)
    assert load_modem_state(db, station.clock.now()).off
    assert network_time(station)
