from station.scheduler.measuring.measure import MEASURE_JOB
from station.scheduler.reporting.upload import upload_now
from station.scheduler.virtual import run_for
from station.storage.tables.readings import latest_reading
from station.uplink.status import uplink_status
from tests.rigs import NOON, bench_station


def fleet_station(fleet, folder, db, station_id):
    login = {"mqtt.username": "north", "mqtt.password": "north-pw", "site.id": station_id}
    broker = {"mqtt.host": fleet.broker.host, "mqtt.port": fleet.broker.port, "mqtt.tls": True}
    trust = {"mqtt.enabled": True, "upload.ca_file": str(fleet.broker.ca_file)}
    return bench_station(folder, db, login | broker | trust)


def test_what_a_station_measures_reaches_the_database_once(fleet, folder, db):
    station = fleet_station(fleet, folder, db, "north")
    run_for(station, [MEASURE_JOB], 3600)
    station.clock.sleep(86400)
    run_for(station, [MEASURE_JOB], 600)
    upload_now(station)
    upload_now(station, again_from=NOON)
    fleet.broker.send(fleet.readings("south", 0))
    with fleet.collecting():
        fleet.wait_for_rows("stations", 2)
    stored = fleet.query("SELECT isc_ref FROM readings WHERE station = 'north' ORDER BY time")
    assert (len(stored), stored[-1]) == (7, (latest_reading(db).isc_ref,))
    assert fleet.query("SELECT date FROM days") == [(NOON.date(),)]
    assert fleet.query("SELECT DISTINCT station FROM health") == [("north",)]
    assert fleet.query("SELECT reason FROM rejected") == []


def test_a_station_whose_id_is_not_its_login_keeps_its_readings_and_says_why(fleet, folder, db):
    station = fleet_station(fleet, folder, db, "south")
    run_for(station, [MEASURE_JOB], 600)
    upload_now(station)
    [mqtt] = uplink_status(db, station.settings, station.clock.now()).destinations
    assert (mqtt.backlog, "site.id" in mqtt.error) == (1, True)
