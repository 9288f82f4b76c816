"""How soon the queue is empty after each trouble of a modem, with nobody on site.

The real upload job and drivers run on a virtual clock, with a reading every ten minutes. Each
passing cause is ended just after a failed try, in outages of several lengths, and the worst is
shown. By the last, every wait is at its longest.
Run `python -m benchmarks.modem_habits`; it needs the `dev` extra.
"""

import logging
import sys
import tempfile
from pathlib import Path

from station.folder import DataFolder
from station.storage.database import Database
from tests.servers.http_server import WebhookReceiver
from tests.uplink.field import Field
from tests.uplink.links.modem_habits import LASTING, PASSING, minutes_to_empty

TARGET_MINUTES = 60
_OUTAGE_HOURS = (0.01, 0.1, 0.2, 0.5, 3)


def measure(name: str, hours: float, every_s: int) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        folder = DataFolder(Path(scratch))
        db = Database(folder.database, durable=False)
        with db, Field(folder, db) as field, WebhookReceiver() as hook:
            field.use_webhook(hook.url)
            return float(minutes_to_empty(field, (PASSING | LASTING)[name], hours, every_s))


def main() -> None:
    logging.disable(logging.WARNING)
    print(f"{'Minutes, at worst':36}always on  waking every 10 min")
    worst = 0.0
    for name in PASSING | LASTING:
        outages = _OUTAGE_HOURS if name in PASSING else (0,)
        on, waking = (max(measure(name, hours, s) for hours in outages) for s in (60, 600))
        print(f"{name:36}{on:9.0f}{waking:21.0f}", flush=True)
        worst = max(worst, on, waking)
    sys.exit(worst >= TARGET_MINUTES)


if __name__ == "__main__":
    main()
