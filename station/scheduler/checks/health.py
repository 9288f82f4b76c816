"""How the station itself is doing, without touching the hardware."""

import os
import shutil
from pathlib import Path

from station.records import Flag, Health
from station.scheduler.context import Station
from station.storage.tables.readings import latest_reading


def read_health(station: Station) -> Health:
    latest = latest_reading(station.db)
    card = shutil.disk_usage(station.folder.path)
    millidegrees = _first_number("/sys/class/thermal/thermal_zone0/temp", "")
    free_kib = _first_number("/proc/meminfo", "MemAvailable:")
    return Health(
        time=station.clock.now(),
        clock_trusted=latest is None or Flag.CLOCK_UNTRUSTED not in latest.flags,
        last_reading=latest.time if latest else None,
        case_temp=latest.case_temp if latest else None,
        supply_v=latest.supply_v if latest else None,
        card_free_bytes=card.free,
        card_total_bytes=card.total,
        uptime_s=round(station.clock.monotonic()),
        cpu_temp=None if millidegrees is None else millidegrees / 1000,
        cpu_load=round(os.getloadavg()[1], 2),
        memory_free_bytes=None if free_kib is None else free_kib * 1024,
        faults=tuple(dict.fromkeys(station.faults().values())),
    )


def _first_number(path: str, label: str) -> int | None:
    try:
        lines = Path(path).read_text().splitlines()
        return next(int(line[len(label) :].split()[0]) for line in lines if line.startswith(label))
    except (OSError, ValueError, StopIteration):
        return None
