"""The daemon's last log lines, in memory: the card is spared, and the page needs no journal."""

import logging
from collections import deque
from datetime import UTC, datetime
from typing import NamedTuple


class LogLine(NamedTuple):
    time: datetime
    level: str
    text: str


class RecentLog(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.lines: deque[LogLine] = deque(maxlen=300)

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.fromtimestamp(record.created, UTC)
        self.lines.append(LogLine(time, record.levelname, self.format(record)[-2000:]))
