"""When to upload, and over which link: the network first, the modem in batches, and back-off."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

from station.clock import Clock
from station.records import Health
from station.settings.model import Settings
from station.storage.database import Database
from station.uplink.destinations.table import Caller, Destination, Session
from station.uplink.failures import (
    LinkError,
    ModemError,
    RefusedError,
    TooSoonError,
    UnreachedError,
)
from station.uplink.links.choice import Links
from station.uplink.links.link import Link
from station.uplink.progress import Progress, load_progress, save_progress
from station.uplink.sender import Sender, Tally

log = logging.getLogger(__name__)

_FIRST_RETRY_S = {"network": 5, "modem": 120}
_LONGEST_RETRY_S = 600


class OpenSessions:
    """The sessions that the daemon keeps between uploads, each with its settings' digest."""

    def __init__(self) -> None:
        self._sessions: dict[str, tuple[str, Session]] = {}

    def take(self, name: str) -> Session | None:
        return self._sessions.pop(name, ("", None))[1]

    def keep(self, name: str, digest: str, session: Session) -> None:
        self._sessions[name] = (digest, session)

    def close_all_but(self, digests: dict[str, str]) -> None:
        for name, (digest, session) in list(self._sessions.items()):
            if digests.get(name) != digest:
                del self._sessions[name]
                session.close(stopping=name not in digests)


@dataclass
class Uploader:
    """With `kept` it works as the daemon does, on a schedule. Without, it sends everything now."""

    settings: Settings
    db: Database
    clock: Clock
    links: Links
    health: Callable[[], Health]
    kept: OpenSessions | None = None

    def upload(self, destination: Destination, tally: Tally) -> None:
        """A failure is not raised: it is remembered, and `uplink_status` shows it."""
        progress = load_progress(self.db, destination.name, destination.digest(self.settings))
        if destination.lacks(self.settings):
            return
        if self.kept and progress.wait_left("pause", self._now()):
            return
        before = dict(progress.errors)
        try:
            senders = self._senders_due(destination, progress)
        except LinkError as error:
            progress.errors = {"modem": error.message}
        else:
            if not senders:
                return
            for sender in senders:
                if self._reached(destination, progress, sender, tally):
                    break
        for message in set(progress.errors.values()) - set(before.values()):
            log.warning("%s: %s", destination.label, message)
        save_progress(self.db, destination.name, progress)

    def _senders_due(self, destination: Destination, progress: Progress) -> list[Sender]:
        """One for each link to try. The network always gets a try before the modem does."""
        senders = [
            Sender(self.db, destination, progress, self._caller(link))
            for link in self.links.in_order()
        ]
        while senders:
            waits = self.kept and progress.wait_left(senders[-1].caller.link.name, self._now())
            if not waits and senders[-1].has_work():
                break
            senders.pop()
        return senders

    def _reached(
        self, destination: Destination, progress: Progress, sender: Sender, tally: Tally
    ) -> bool:
        """Send over one link, and return whether the destination answered."""
        link = sender.caller.link
        progress.failures[link.name] = progress.failures.get(link.name, 0) + 1
        if link.metered:
            # Counted as failed in advance: a crash or a full card must not cause a costly loop.
            self._back_off(progress, link)
            save_progress(self.db, destination.name, progress)
        try:
            finished = self._drain(destination, progress, sender, tally)
        except LinkError as error:
            progress.errors[link.name] = error.message
            self._back_off(progress, link, free=isinstance(error, ModemError | UnreachedError))
            return False
        except RefusedError as error:
            progress.errors = {link.name: error.message}
            if link.metered or not isinstance(error, TooSoonError):
                self._back_off(progress, link)
            if not link.metered:
                self._spare_modem(progress, progress.wait_left(link.name, self._now()))
            return True
        progress.errors.clear()
        progress.failures.pop(link.name)
        progress.waits.pop(link.name, None)
        if link.metered and finished:
            # All destinations then share one waking of the modem.
            batch_s = self.settings.modem.batch_s
            progress.wait(link.name, self._now(), batch_s - self._now() % batch_s)
        return True

    def _drain(
        self, destination: Destination, progress: Progress, sender: Sender, tally: Tally
    ) -> bool:
        kept = None if sender.caller.link.metered else self.kept
        link = sender.caller.link
        caller = replace(sender.caller, follows_batch=link.metered and progress.follows_batch)
        session = (kept and kept.take(destination.name)) or destination.open(caller)
        try:
            finished = sender.drain(session, self.health, tally)
        except BaseException:
            progress.follows_batch &= not link.has_connected
            session.close()
            raise
        progress.follows_batch = link.metered and bool(tally.sent)
        if kept and session.stays_open:
            kept.keep(destination.name, progress.settings, session)
        else:
            session.close()
        return finished

    def _back_off(self, progress: Progress, link: Link, *, free: bool = False) -> None:
        """`free` is for a try by modem that cost no data."""
        doublings = min(progress.failures[link.name] - 1, 20)
        batch_s = self.settings.modem.batch_s if link.metered else 0
        longest_s = max(_LONGEST_RETRY_S, batch_s / 2 if free else batch_s)
        wait_s = min(_FIRST_RETRY_S[link.name] * 2**doublings, longest_s)
        if free and wait_s == longest_s:
            # All destinations then share one search for the network, and one restart.
            wait_s -= self._now() % longest_s
        progress.wait(link.name, self._now(), wait_s)

    def _spare_modem(self, progress: Progress, seconds: float) -> None:
        """The destination itself refuses, so another link is of no use."""
        if progress.wait_left("modem", self._now()) < seconds:
            progress.wait("modem", self._now(), seconds)

    def _caller(self, link: Link) -> Caller:
        return Caller(self.settings, link, self.clock, daemon=self.kept is not None)

    def _now(self) -> float:
        return self.clock.now().timestamp()
