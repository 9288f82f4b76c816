"""Which alerts stand, and which messages are still owed. It outlives restarts and outages."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from station.storage.database import Database
from station.storage.tables.state import get_state, set_state
from station.storage.times import to_seconds

_KEY = "alerts"
_MOST_OWED = 200
_FIRST_RETRY_S = 240
_LONGEST_RETRY_S = 3540


@dataclass(frozen=True)
class Finding:
    """What one look at one condition found.

    It changes the alert once every look for `hold_s` has found the same. `raised` is `None` when
    the look cannot tell, or the value lies between the limits for the start and for the end.
    """

    raised: bool | None
    message: str = ""
    hold_s: float = 0


@dataclass(frozen=True)
class Notice:
    """One message. `alert` is a kind, or `kind:part`; `state` is started, ended or test."""

    alert: str
    state: str
    time: int
    message: str


@dataclass
class Retry:
    error: str
    tried: int
    wait_s: int

    def is_due(self, now: datetime) -> bool:
        return not 0 <= to_seconds(now) - self.tried < self.wait_s


@dataclass
class AlertBook:
    """Times are Unix seconds. A recipient is `sms:NUMBER`, `email:ADDRESS` or `webhook`."""

    standing: dict[str, Notice] = field(default_factory=dict)
    told: dict[str, list[str]] = field(default_factory=dict)
    changing_since: dict[str, int] = field(default_factory=dict)
    owed: list[tuple[str, Notice]] = field(default_factory=list)
    retries: dict[str, Retry] = field(default_factory=dict)

    @classmethod
    def load(cls, db: Database) -> Self:
        stored = get_state(db, _KEY, {})
        return cls(
            {alert: Notice(**notice) for alert, notice in stored.get("standing", {}).items()},
            stored.get("told", {}),
            stored.get("changing_since", {}),
            [(recipient, Notice(**notice)) for recipient, notice in stored.get("owed", [])],
            {recipient: Retry(**retry) for recipient, retry in stored.get("retries", {}).items()},
        )

    def save(self, db: Database) -> None:
        stored: dict[str, Any] = vars(self) | {
            "standing": {alert: vars(notice) for alert, notice in self.standing.items()},
            "owed": [(recipient, vars(notice)) for recipient, notice in self.owed],
            "retries": {recipient: vars(retry) for recipient, retry in self.retries.items()},
        }
        set_state(db, _KEY, stored)

    def update(
        self, findings: Mapping[str, Finding], recipients: Collection[str], now: datetime
    ) -> list[Notice]:
        """Returns the starts and ends. An alert with no finding is dropped without a message."""
        for by_alert in (self.standing, self.told, self.changing_since):
            for alert in by_alert.keys() - findings.keys():
                del by_alert[alert]
        changes = [
            self._change(alert, finding, to_seconds(now))
            for alert, finding in findings.items()
            if self._has_held(alert, finding, to_seconds(now))
        ]
        # Someone who is added later still hears of what stands.
        for alert, notice in self.standing.items():
            told = self.told.get(alert, [])
            self.owed += [(recipient, notice) for recipient in recipients if recipient not in told]
            self.told[alert] = list(recipients)
        self.owed = [
            entry for recipient in recipients for entry in self._owed_to(recipient)[-_MOST_OWED:]
        ]
        self.retries = {who: retry for who, retry in self.retries.items() if who in recipients}
        return changes

    def next_for(self, recipient: str, now: datetime) -> Notice | None:
        """The oldest message that is owed, unless the last try was too recent."""
        owed, retry = self._owed_to(recipient), self.retries.get(recipient)
        return owed[0][1] if owed and (retry is None or retry.is_due(now)) else None

    def trying(self, recipient: str, now: datetime) -> None:
        """Count a try as failed until it is known to have worked."""
        last = self.retries.get(recipient)
        wait_s = min(2 * last.wait_s, _LONGEST_RETRY_S) if last else _FIRST_RETRY_S
        self.retries[recipient] = Retry(last.error if last else "", to_seconds(now), wait_s)

    def delivered(self, recipient: str, notice: Notice) -> None:
        self.owed.remove((recipient, notice))
        del self.retries[recipient]

    def _owed_to(self, recipient: str) -> list[tuple[str, Notice]]:
        return [entry for entry in self.owed if entry[0] == recipient]

    def _has_held(self, alert: str, finding: Finding, now: int) -> bool:
        if finding.raised is None or finding.raised == (alert in self.standing):
            self.changing_since.pop(alert, None)
            return False
        # A clock that was set back must not stretch the wait.
        since = self.changing_since[alert] = min(self.changing_since.get(alert, now), now)
        return now - since >= finding.hold_s

    def _change(self, alert: str, finding: Finding, now: int) -> Notice:
        del self.changing_since[alert]
        notice = Notice(alert, "started" if finding.raised else "ended", now, finding.message)
        if finding.raised:
            self.standing[alert] = notice
        else:
            del self.standing[alert]
            self.owed += [(recipient, notice) for recipient in self.told.pop(alert, [])]
        return notice
