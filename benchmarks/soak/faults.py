"""The faults of the soak. Each is a generator that yields how many hours to let pass."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from benchmarks.soak.site import Site

_PAGE = 4096


@dataclass(frozen=True)
class Fault:
    """`event` is the code that it must leave. While it `blinds`, no current can be measured.

    A short run gives it at most `brief_hours`, in which that event is sure to come.
    """

    strike: Callable[[Site, random.Random, float], Iterator[float]]
    event: str
    times_a_year: int
    hours: float = 0
    blinds: bool = False
    brief_hours: float = 5

    @property
    def name(self) -> str:
        return self.strike.__name__.replace("_", " ")


def power_cut(site, dice, hours):
    site.cut_power(dice.uniform(60, 6 * 3600))
    yield 0


def stuck_i2c_bus(site, dice, hours):
    setattr(site.board.faults, dice.choice(["i2c_stuck", "adc_never_ready"]), True)
    yield 0


def loose_pt1000(site, dice, hours):
    twin = dice.choice(["ref", "test"])
    site.board.faults.rtd[twin] = "open"
    yield hours
    site.board.faults.rtd.pop(twin, None)


def welded_switch(site, dice, hours):
    switch = dice.choice(["select_ref", "select_test"])
    site.board.faults.welded.add(switch)
    yield hours
    site.board.faults.welded.discard(switch)


def flat_rtc_battery(site, dice, hours):
    """With a power cut, and no link to tell the time for a while after it."""
    site.rtc_battery_flat = True
    _links(site, up=False)
    site.cut_power(dice.uniform(3600, 6 * 3600))
    yield hours
    _links(site, up=True)
    site.rtc_battery_flat = False


def clock_jump(site, dice, hours):
    """With no NTP to mend it."""
    site.set_wifi(False)
    site.clock.jump(dice.choice([-1, 1]) * dice.choice([3600, 86400, 20 * 365 * 86400]))
    yield hours
    site.set_wifi(True)


def full_card(site, dice, hours):
    site.limit_card(site.station.db.value("PRAGMA page_count"))
    yield hours
    site.limit_card(None)


def corrupt_database(site, dice, hours):
    def damage():
        path = site.folder.database
        pages = path.stat().st_size // _PAGE
        path.with_name(f"{path.name}-wal").unlink(missing_ok=True)
        with path.open("r+b") as file:
            for page in dice.sample(range(pages), max(pages // 50, 3)):
                file.seek(page * _PAGE)
                file.write(dice.randbytes(_PAGE))

    site.cut_power(120, damage)
    yield hours


def broken_settings(site, dice, hours):
    good = site.folder.settings.read_bytes()
    site.cut_power(120, lambda: site.folder.settings.write_bytes(good[:900] + bytes(3000)))
    yield hours
    site.folder.settings.write_bytes(good)


def no_link(site, dice, hours):
    _links(site, up=False)
    yield hours
    _links(site, up=True)


def dead_modem(site, dice, hours):
    """While WiFi is down, so that it is missed. It comes back stuck, and needs its reset."""
    site.set_wifi(False)
    ports, site.board.serial_ports = site.board.serial_ports, {}
    yield hours
    site.board.serial_ports, site.modem.on, site.modem.faults.stuck = ports, True, True
    for _ in range(4):  # the station may be off for the night
        yield 6
        if not site.modem.faults.stuck:
            break
    site.counts["modems left stuck"] += site.modem.faults.stuck
    site.set_wifi(True)


def _links(site, *, up):
    site.set_wifi(up)
    site.modem.network.registration = 1 if up else 3


FAULTS = (
    Fault(power_cut, "started", 20),
    Fault(stuck_i2c_bus, "sensor_reset", 12),
    Fault(loose_pt1000, "sensor_fault", 3, hours=96),
    Fault(welded_switch, "sensor_fault", 2, hours=60, blinds=True, brief_hours=16),
    Fault(flat_rtc_battery, "retimed", 2, hours=50),
    Fault(clock_jump, "clock_set", 6, hours=8),
    Fault(full_card, "card_full", 1, hours=240, brief_hours=26),
    Fault(corrupt_database, "database_rebuilt", 3, hours=26, brief_hours=26),
    Fault(broken_settings, "settings_broken", 2, hours=48),
    Fault(no_link, "upload_stalled", 2, hours=500),
    Fault(dead_modem, "modem_fault", 2, hours=72),
)
