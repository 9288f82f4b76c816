"""Readings and curves without a trusted time, through reboots."""

import csv
import json
import random
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from station.records import Sweep
from station.scheduler.clock import retiming
from station.scheduler.clock.boot_starts import Boot, find_starts
from station.scheduler.clock.timekeeping import check_rtc, set_clock
from station.scheduler.daemon import note_start
from station.scheduler.measuring import measure as measuring
from station.scheduler.measuring.calibration import set_k_ref
from station.scheduler.measuring.measure import measure
from station.scheduler.reporting.exports import export_text
from station.sensors.chips.rtc import set_rtc
from station.soiling.daily.solar import solar_noon
from station.storage.tables.curves import add_sweep, mark_untimed_curve
from station.storage.tables.days import days_between
from station.storage.tables.events import recent_events
from station.storage.tables.outbox import READINGS, Outbox
from tests.rigs import NOON, bench_station

HOUR, DAY = 3600, 86400


class Site:
    """A bench station whose uptime begins anew at each boot, as a Pi's does."""

    def __init__(self, folder, db):
        self.station = bench_station(folder, db, start=NOON - timedelta(hours=1.5))
        self._clock, self.board = self.station.clock, self.station.rig.board
        self.now, self.sleep, self._booted = self._clock.now, self._clock.sleep, 0.0
        self.station.clock = self
        self.truth = []

    def monotonic(self):
        return self._clock.monotonic() - self._booted

    def reboot(self, off_s, *, rtc_stops=False):
        self.sleep(off_s)
        self._clock.jump(-off_s)  # a Pi starts from the time at which it stopped
        if rtc_stops:
            self.board.rtc.lose_power()
        self._booted, self.board.ntp = self._clock.monotonic(), False
        self.station.boot_id = uuid.uuid4().hex
        self.sleep(40)
        note_start(self.station)

    def measure(self, count=1):
        for number in range(count):
            self.sleep(600 if number else 0)
            self.truth.append(self.board.true_time())
            measure(self.station)

    def trace(self):
        sweep = Sweep(self.now(), "ref", "capacitor", (0.0,), (1.0,), flags=("clock_untrusted",))
        number = add_sweep(self.station.db, sweep)
        mark_untimed_curve(self.station.db, number, self.station.boot_id, self.monotonic())
        return self.board.true_time()

    def ntp(self):
        self._clock.jump(self.board.true_time() - self.now().timestamp())
        self.board.ntp = True

    def exported(self, kind="readings", format="json"):
        text = "".join(export_text(self.station.db, self.station.settings, kind, format))
        return json.loads(text) if format == "json" else list(csv.DictReader(text.splitlines()))

    def all_are_true(self):
        rows = self.exported()
        assert [row["flags"] for row in rows] == [[]] * len(self.truth)
        return [seconds(row["time"]) for row in rows] == pytest.approx(self.truth, abs=2)

    def codes(self):
        return [event.code for _, event in recent_events(self.station.db)]


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def holds(row, truth):
    return seconds(row["not_before"]) <= truth <= seconds(row["not_after"])


@pytest.fixture
def site(folder, db):
    return Site(folder, db)


def test_a_stopped_rtc_counts_through_wakes_that_each_take_one_reading(site, db):
    site.reboot(HOUR, rtc_stops=True)
    for _ in range(5):
        site.measure()
        traced = site.trace()
        site.reboot(540)
    site.ntp()
    site.measure()
    assert site.all_are_true() and [day.samples for day in days_between(db)] == [6]
    curve = site.exported("curves")[-1]
    assert (seconds(curve["time"]), curve["flags"]) == (pytest.approx(traced, abs=2), [])


@pytest.mark.parametrize("source", ["ntp", "person"])
def test_an_rtc_with_a_wrong_date_is_read_before_it_is_set(site, source):
    station = site.station
    station.rig.use(station.settings, lambda turn: set_rtc(turn, datetime(2011, 5, 5, tzinfo=UTC)))
    for _ in range(3):
        site.reboot(DAY)
        site.measure(2)
    site.reboot(DAY)
    # The time comes in a boot that takes no reading with it.
    if source == "ntp":
        site.ntp()
        check_rtc(station)
    else:
        set_clock(station, datetime.fromtimestamp(site.board.true_time(), UTC), "a person")
    site.reboot(600)
    site.measure()
    assert site.all_are_true()


def test_a_boot_that_learnt_the_time_after_its_reading_needs_no_rtc(site):
    site.reboot(HOUR, rtc_stops=True)
    site.measure(2)
    site.ntp()
    check_rtc(site.station)
    site.reboot(DAY, rtc_stops=True)
    site.ntp()
    site.measure()
    assert site.all_are_true()


def test_with_a_flat_coin_cell_readings_get_bounds_and_count_for_no_day(site, db):
    site.measure()
    for count in (2, 3):
        site.reboot(DAY, rtc_stops=True)
        site.measure(count)
    traced = site.trace()
    site.reboot(DAY, rtc_stops=True)
    site.measure()
    site.ntp()
    site.sleep(600)
    site.measure(2)
    rows = site.exported()
    assert [bool(row["flags"]) for row in rows] == [False] + [True] * 5 + [False] * 3
    assert all(map(holds, rows[1:6], site.truth[1:6]))
    assert [bool(row["not_after"]) for row in site.exported(format="csv")[:2]] == [False, True]
    assert seconds(rows[1]["not_after"]) - seconds(rows[1]["not_before"]) < 3 * DAY + 300
    assert holds(site.exported("curves", "csv")[0], traced)
    assert [day.samples for day in days_between(db)] == [1, 3]
    assert site.codes().count("time_bounded") == 1
    backlog = Outbox(db, "mqtt", READINGS).backlog()
    assert (backlog.unsent, backlog.untimed) == (4, 0)


def test_closely_bounded_readings_count_unless_the_noon_windows_edge_is_in_doubt(site, db):
    site.measure()
    site.reboot(500, rtc_stops=True)
    site.measure(26)
    site.reboot(500, rtc_stops=True)
    site.ntp()
    site.measure()
    [day], rows = days_between(db), site.exported()[1:-1]
    assert all(map(holds, rows, site.truth[1:]))
    noon = solar_noon(day.date, site.station.settings.site.longitude)
    sure = [row for row in rows if seconds(row["not_after"]) < noon + 2 * HOUR]
    perhaps = [row for row in rows if seconds(row["not_before"]) < noon + 2 * HOUR]
    assert day.samples == 1 + len(sure) and 15 < len(sure) < len(perhaps)


def test_a_second_stop_of_the_rtc_is_not_taken_for_counting(site):
    site.reboot(HOUR, rtc_stops=True)
    site.measure()
    site.reboot(5 * DAY, rtc_stops=True)
    site.reboot(HOUR)  # by now the chip shows more than it did at the first reading
    site.measure()
    site.ntp()
    site.measure()
    first, second, _ = site.exported()
    assert (first["flags"], first["not_before"], second["flags"]) == (["clock_untrusted"], None, [])
    assert seconds(first["not_after"]) > site.truth[0]


def test_re_timing_that_a_power_cut_stops_is_finished_after_it(site, monkeypatch):
    site.reboot(HOUR, rtc_stops=True)
    site.measure(2)
    site.reboot(HOUR)
    site.ntp()
    with monkeypatch.context() as cut, pytest.raises(ZeroDivisionError):
        cut.setattr(retiming, "place_rows", lambda *_: 1 / 0)
        site.measure()
    site.reboot(HOUR)
    site.measure()
    assert site.all_are_true()


def test_a_re_timed_reading_gets_the_k_of_its_true_time(site, db):
    set_k_ref(db, site.station.settings, NOON, 1.02, applies_from=NOON + timedelta(days=1))
    site.reboot(HOUR, rtc_stops=True)
    site.measure()
    assert site.exported()[0]["k_ref"] == 1.02
    site.ntp()
    site.measure()
    first, second = site.exported()
    assert (first["k_ref"], second["k_ref"]) == (1, 1)
    assert first["soiling_ratio"] == pytest.approx(second["soiling_ratio"], abs=0.003)


def test_ntp_in_the_middle_of_a_test_leaves_no_wrong_time_unflagged(site, monkeypatch):
    site.reboot(DAY, rtc_stops=True)
    real = measuring.measure_twins
    monkeypatch.setattr(measuring, "measure_twins", lambda turn: site.ntp() or real(turn))
    site.measure()
    assert site.all_are_true()


def test_a_counter_that_goes_against_the_readings_is_not_believed():
    boots = [
        Boot("old", 50, 650, after=1e9, before=1e9 + DAY, run="a", rtc_start=0),
        Boot("new", start=1e9 + DAY - 50, run="a", rtc_start=300 * DAY),
    ]
    assert find_starts(boots)["old"] == (1e9 - 50, 1e9 + DAY - 649)


def test_after_a_trusted_time_that_was_wrong_no_bounds_are_claimed():
    assert find_starts([Boot("a", 50, 650, after=2e9, before=1e9)]) == {"a": (None, None)}


@pytest.mark.parametrize("seed", range(5))
def test_the_bounds_hold_the_truth_in_any_history(seed):
    dice = random.Random(seed)
    for _ in range(200):
        time, run, zero, boots, truth = 1e9, 0, 0.0, [], {}
        for name in map(str, range(dice.randint(1, 8))):
            facts = {"after": time} if dice.random() < 0.3 else {}
            truth[name] = time = time + dice.choice([5, 600, DAY])
            if dice.random() < 0.4:
                run, zero = run + 1, time
            if dice.random() < 0.8:
                facts |= {"run": f"run {run}", "rtc_start": time - zero}
            if dice.random() < 0.2:
                facts["start"] = time
            last_s = dice.choice([40, 5000])
            time += last_s + 10
            if dice.random() < 0.3:
                facts["before"] = time
            boots.append(Boot(name, dice.choice([40, 40, None]), last_s, **facts))
        known = {boot.run for boot in boots if boot.run and boot.start}
        for boot, (earliest, latest) in zip(boots, find_starts(boots).values(), strict=True):
            assert (earliest or 0) <= truth[boot.name] <= (latest or 2e9)
            if boot.run in known:
                assert earliest == latest == truth[boot.name]
