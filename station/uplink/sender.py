"""Emptying one destination's outboxes over one link, batch by batch."""

import math
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace

from station.records import Day, Flag, Health, Record
from station.storage.database import Database
from station.storage.tables.analysis import latest_analysis
from station.storage.tables.days import latest_day
from station.storage.tables.outbox import CURVES, IMPORTED, Batch, Outbox, Stream
from station.storage.tables.readings import latest_reading
from station.uplink.destinations.table import Caller, Destination, Session
from station.uplink.failures import LinkError, ModemError, RowsRejectedError, TooSoonError
from station.uplink.message import Kind
from station.uplink.progress import Progress, save_progress

# The daemon's turn, after which other destinations and the alerts get theirs.
_TURN_S = 30
_LONGEST_SLEEP_S = 60
_TRIES_WHEN_TOO_SOON = 3
# So many rows refused in a row are more likely the server's fault than theirs.
_MOST_REFUSED_IN_A_ROW = 5
# Curves are large, so they leave the rest of the modem's budget to the readings.
_CURVES_SHARE_OF_BUDGET = 0.5


@dataclass
class Tally:
    """What one destination got in one upload. `on_sent` hears each batch's number of rows."""

    on_sent: Callable[[int], object] = lambda rows: None
    sent: Counter[str] = field(default_factory=Counter)
    set_aside: list[str] = field(default_factory=list)


class Sender:
    def __init__(
        self, db: Database, destination: Destination, progress: Progress, caller: Caller
    ) -> None:
        self.caller = caller
        self._db, self._destination, self._progress = db, destination, progress
        streams = filter(self._link_carries, destination.streams(caller.settings))
        apart = destination.minds_repeats
        self._outboxes = [Outbox(db, destination.name, stream, apart=apart) for stream in streams]
        # A command sends what is there now. New rows may come faster than they can go.
        self._last_due = {} if caller.daemon else {box: box.newest() for box in self._outboxes}

    def has_work(self) -> bool:
        now = self.caller.clock.now()
        return self._health_is_due() or any(box.next_batch(1, now) for box in self._outboxes)

    def drain(self, session: Session, health: Callable[[], Health], tally: Tally) -> bool:
        """Send, and return whether nothing is left. Raises an `UploadError`."""
        # Not the errors themselves: they lead back to this frame, and would keep its batch alive.
        refusals: list[str] = []
        turn_ends = time.monotonic() + _TURN_S
        while found := self._next(session):
            outbox, batch = found
            if self._must_yield() or (self.caller.daemon and time.monotonic() > turn_ends):
                return False
            self._progress.last_stream = batch.stream.name
            unconfirmed = outbox.unconfirmed()
            outbox.before_sending(batch)
            try:
                self._send(session, batch.stream.kind, batch.records)
            except RowsRejectedError as error:
                outbox.set_unconfirmed(unconfirmed)
                # A repeat was most likely stored the first time, so halving would find no culprit.
                repeat = any(batch.numbers[0] in group for group in unconfirmed)
                if not repeat and self._narrow(batch):
                    continue
                outbox.set_aside(batch, error.message)
                if not batch.last_try:
                    tally.set_aside += [error.message] * len(batch.records)
                    refusals.append(error.message)
                if len(refusals) >= _MOST_REFUSED_IN_A_ROW:
                    raise
            except LinkError as error:
                if not self.caller.link.has_connected:  # so it never left
                    outbox.set_unconfirmed(unconfirmed)
                if self.caller.link.metered and not isinstance(error, ModemError):
                    self._narrow(batch)  # a poor connection may last for a smaller one
                raise
            else:
                refusals.clear()
                self._confirm(outbox, batch, tally)
        self._finish(session, health, tally)
        if refusals and not tally.sent.keys() - {"health"}:
            raise RowsRejectedError(refusals[-1])
        return True

    def _link_carries(self, stream: Stream) -> bool:
        link = self.caller.link
        if not link.metered:
            return True
        if stream is CURVES:
            return getattr(link, "budget_spent", 0.0) < _CURVES_SHARE_OF_BUDGET
        return stream is not IMPORTED

    def _next(self, session: Session) -> tuple[Outbox, Batch] | None:
        """The streams take turns, so that none can keep the others waiting."""
        names = [outbox.stream.name for outbox in self._outboxes]
        last = self._progress.last_stream
        first = names.index(last) + 1 if last in names else 0
        for outbox in self._outboxes[first:] + self._outboxes[:first]:
            most = self._destination.batch_size(outbox.stream, self.caller.link)
            most = 1 if session.single_rows else most
            size = min(most, self._progress.batch_sizes.get(outbox.stream.name, most))
            if (
                self._link_carries(outbox.stream)
                and (batch := outbox.next_batch(size, self.caller.clock.now()))
                and min(batch.numbers) <= self._last_due.get(outbox, math.inf)
            ):
                return outbox, batch
        return None

    def _must_yield(self) -> bool:
        """Whether to come back later rather than sleep out the destination's rate limit."""
        left_s = self._progress.wait_left("pause", self._now())
        if not self.caller.daemon:
            return False
        # By modem, coming back would cost a new connection.
        return left_s > (_LONGEST_SLEEP_S if self.caller.link.metered else 0)

    def _send(self, session: Session, kind: Kind, records: Sequence[Record]) -> None:
        progress = self._progress
        for tries in range(1, _TRIES_WHEN_TOO_SOON + 1):
            self.caller.clock.sleep(min(progress.wait_left("pause", self._now()), _LONGEST_SLEEP_S))
            try:
                session.send(kind, records)
            except TooSoonError as error:
                progress.wait("pause", self._now(), error.wait_s)
                too_long = error.wait_s > _LONGEST_SLEEP_S
                if tries == _TRIES_WHEN_TOO_SOON or too_long or self._must_yield():
                    raise
            except RowsRejectedError:
                progress.wait("pause", self._now(), self._destination.pause_s)
                raise
            else:
                progress.wait("pause", self._now(), self._destination.pause_s)
                return

    def _narrow(self, batch: Batch) -> bool:
        """Halve the next batch, if this one can be halved."""
        if len(batch.records) > 1:
            self._progress.batch_sizes[batch.stream.name] = len(batch.records) // 2
        return len(batch.records) > 1

    def _confirm(self, outbox: Outbox, batch: Batch, tally: Tally) -> None:
        progress, stream = self._progress, batch.stream
        size = progress.batch_sizes.pop(stream.name, None)
        if size and len(batch.records) >= size:
            progress.batch_sizes[stream.name] = 2 * size
        self._got_through()
        with self._db.transaction():
            outbox.confirm(batch)
            save_progress(self._db, self._destination.name, progress)
        tally.sent[stream.kind] += len(batch.records)
        tally.on_sent(len(batch.records))

    def _finish(self, session: Session, health: Callable[[], Health], tally: Tally) -> None:
        """What is about the present goes last, and is never queued."""
        if self._health_is_due():
            with suppress(RowsRejectedError):  # a receiver may want nothing but readings
                self._send(session, "health", [health()])
                self._got_through()
                tally.sent["health"] += 1
            # Until the next whole period, so that it can share a card write with a reading.
            period = self.caller.settings.upload.health_s
            self._progress.wait("health", self._now(), period - self._now() % period)
        if not tally.sent:
            return
        reading = latest_reading(self._db)
        if reading is None or Flag.CLOCK_UNTRUSTED not in reading.flags:
            session.show_latest(reading, _latest_day(self._db))
        month = f"{self.caller.clock.now():%Y-%m}"
        if self.caller.link.metered and self._progress.announced != month:
            self._progress.announced = month
            session.announce()

    def _got_through(self) -> None:
        self._progress.last_success, self._progress.link = self._now(), self.caller.link.name

    def _health_is_due(self) -> bool:
        waits = self.caller.daemon and self._progress.wait_left("health", self._now())
        return self._destination.takes_health and not waits

    def _now(self) -> float:
        return self.caller.clock.now().timestamp()


def _latest_day(db: Database) -> Day | None:
    """With the energy loss that the page shows: the day has none of its own until the afternoon."""
    day, advice = latest_day(db), (latest_analysis(db, ["advice"]) or {}).get("advice", {})
    return day and replace(day, energy_loss_pct=advice.get("energy_loss_pct"))
