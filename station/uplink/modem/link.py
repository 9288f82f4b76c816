"""The modem as a link, and for SMS and the time."""

import errno
import socket
import termios
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import datetime

import serial

from station.buses import Board
from station.clock import Clock
from station.errors import StationError, StorageError
from station.folder import DataFolder
from station.settings.modem import Modem
from station.settings.uplink import Upload, host_name
from station.storage.database import Database
from station.text import Text
from station.uplink.digest import digest
from station.uplink.failures import LinkError, ModemError
from station.uplink.link import Link
from station.uplink.modem import network, sms
from station.uplink.modem.a6 import A6
from station.uplink.modem.at import AtChannel, CommandRefusedError, ModemSilentError
from station.uplink.modem.dialect import Dialect
from station.uplink.modem.power import wake
from station.uplink.modem.sim import unlock_sim
from station.uplink.modem.sim800 import Sim800
from station.uplink.modem.sim7600 import Sim7600
from station.uplink.modem.state import load_modem_state, save_modem_state
from station.uplink.modem.stream import CONNECTION_BYTES, Stream

DIALECTS: dict[str, type[Dialect]] = {"a6": A6, "sim800": Sim800, "sim7600": Sim7600}

_SLOWNESS = 6
_TURN_WAIT_S = 120


class ModemLink(Link):
    """Holds the modem against other threads and processes from its first use until `close`.

    It carries one connection at a time: any further use ends the one before.
    """

    name = "modem"
    label = Text("the modem")
    metered = True

    def __init__(
        self,
        upload: Upload,
        modem: Modem,
        folder: DataFolder,
        db: Database,
        clock: Clock,
        board: Callable[[], Board],
    ) -> None:
        super().__init__(upload)
        self.timeout_s *= _SLOWNESS
        self._modem, self._folder, self._db, self._clock = modem, folder, db, clock
        self._board = board
        self._held = ExitStack()
        self._dialect: Dialect | None = None
        self._stream: Stream | None = None
        self._registered = False
        self._attached_as: str | None = None
        # Only its message: an error holds its frames, and they hold this link and the batch.
        self._unusable: str | None = None
        self.state = load_modem_state(db, clock.now())

    @property
    def budget_spent(self) -> float:
        """The share of this month's bytes that is used; 0 if there is no limit."""
        budget = self._modem.budget_mb * 1e6
        return self.state.used_bytes / budget if budget else 0.0

    def attach(self) -> None:
        """Start the data service afresh, which proves the SIM, the network and the APN."""
        with self._using() as dialect:
            self._attach(dialect)

    def send_sms(self, number: str, text: str) -> None:
        number = sms.phone_number(number)
        with self._using(data=False) as dialect:
            sms.send_text(dialect.at, number, text)

    def network_time(self) -> datetime | None:
        with self._using(data=False) as dialect:
            return network.read_network_time(dialect.at)

    def switch_off(self) -> None:
        """Nothing is done if nothing could switch it on again."""
        if self.state.off or self._modem.power_key is None:
            return
        self._end_stream()
        dialect = self._take()
        if dialect.at.answers(2):
            dialect.switch_off()
        self.state.off, self._registered, self._attached_as = True, False, None

    def close(self) -> None:
        with self._held:
            self._end_stream()
            if self._dialect:
                self.state.attached_as = self._attached_as
                self._save()
                self._dialect.at.on_line = lambda line: None  # or each would hold the other
        self._dialect, self._registered = None, False

    def _open(self, host: str, port: int) -> socket.socket:
        host = host_name(host)
        if self.budget_spent >= 1:
            raise ModemError(budget_is_spent(self._modem))
        with self._using() as dialect:
            # A service left up may have lapsed unseen, so one failure on it proves nothing.
            opened = self._attached_as == digest(self._modem) and self._dial(dialect, host, port)
            if not opened:
                self._attach(dialect)
                opened = self._dial(dialect, host, port)
        if not opened:
            raise LinkError(
                Text(
                    "The modem cannot reach {host} on port {port}. Check the address, the SIM's "
                    "credit and modem.apn.",
                    host=host,
                    port=port,
                )
            )
        self._stream = Stream(dialect, self._spend)
        return self._stream.socket

    def _dial(self, dialect: Dialect, host: str, port: int) -> bool:
        self._spend(CONNECTION_BYTES)
        dialect.receive(ask=False)  # what is left of the connection before
        dialect.closed = False
        try:
            return dialect.open(host, port)
        except CommandRefusedError:
            return False

    def _attach(self, dialect: Dialect) -> None:
        self._attached_as = None
        # A network lost for a moment looks just like a wrong APN, so that is ruled out first.
        attached = False
        with suppress(CommandRefusedError):
            attached = dialect.attach(self._modem)
        if not attached:
            self._registered = False
            if not self._register().attach(self._modem):
                self._unusable = _wrong_apn(self._modem)
                raise ModemError(self._unusable)
        self._attached_as = digest(self._modem)

    def _spend(self, count: int) -> bool:
        self.state.used_bytes += count
        return self.budget_spent < 1

    @contextmanager
    def _using(self, *, data: bool = True) -> Iterator[Dialect]:
        """The modem, on the network. A fault that took minutes to find is not sought twice."""
        self._end_stream()
        if self._unusable and (data or not self._registered):
            raise ModemError(self._unusable)
        try:
            with _as_modem_error():
                yield self._register()
        except ModemError as error:
            if not self._registered:
                self._unusable = error.message
            if isinstance(error, ModemSilentError):
                self._registered, self._attached_as = False, None
            if data or not self._registered:
                self._note_failure(error)
            raise
        if data:
            self.state.error = None

    def _note_failure(self, error: ModemError) -> None:
        self.state.error = error.message
        if not self._dialect:
            # `close` saves nothing of a modem that was never held: the rest may be out of date.
            with suppress(StorageError), self._db.transaction():
                stored = load_modem_state(self._db, self._clock.now())
                save_modem_state(self._db, replace(stored, error=error.message))

    def _register(self) -> Dialect:
        dialect = self._take()
        if not self._registered:
            self.state.off, self.state.signal_dbm = False, None
            if wake(dialect, self._modem, self._board(), self._clock):
                self._attached_as = None
            for command in ("E0", "+CMEE=2", dialect.network_time_command):
                dialect.at.attempt(command)
            unlock_sim(dialect, self._modem.pin, self._folder.path / "tried-pins", self._clock)
            network.await_registration(dialect, self._clock)
            self.state.signal_dbm = network.signal_dbm(dialect.at)
            self._registered = True
        return dialect

    def _take(self) -> Dialect:
        if self._dialect:
            return self._dialect
        busy = Text("Another program is using the modem. Try again in a few minutes.")
        with ExitStack() as held:
            with _as_modem_error():
                held.enter_context(self._folder.lock("modem", wait_s=_TURN_WAIT_S, busy=busy))
            port = held.enter_context(_open_port(self._board(), self._modem))
            self.state = load_modem_state(self._db, self._clock.now())
            # If this process dies, the next must not count on what it left open.
            self._attached_as, self.state.attached_as = self.state.attached_as, None
            self.state.off = False
            self._save()
            self._held = held.pop_all()
        self._dialect = DIALECTS[self._modem.model](AtChannel(port, self._modem.patience))
        return self._dialect

    def _end_stream(self) -> None:
        if stream := self._stream:
            self._stream = None
            stream.finish()
            if stream.failure:
                self.state.error = stream.failure.message
                self._registered, self._attached_as = False, None

    def _save(self) -> None:
        with suppress(StorageError):  # the SMS about a full card must still go out
            save_modem_state(self._db, self.state)


@contextmanager
def _as_modem_error() -> Iterator[None]:
    """What the modem needs may fail too: its lock, its keys, and the note of the PINs tried."""
    try:
        yield
    except ModemError:
        raise
    except StationError as error:
        raise ModemError(error.message) from error
    except OSError as error:
        raise ModemError(
            Text(
                "The modem cannot be used: {reason}. Run `station doctor`.",
                reason=error.strerror or str(error),
            )
        ) from error


def budget_is_spent(modem: Modem) -> Text:
    return Text(
        "This month's {budget:g} MB for the modem are spent. Data waits for WiFi or the next "
        "month; to send it now, raise modem.budget_mb.",
        budget=modem.budget_mb,
    )


def _wrong_apn(modem: Modem) -> Text:
    if not modem.apn:
        return Text("The mobile network needs an APN. Set modem.apn to the operator's.")
    return Text(
        "The mobile network refused the APN “{apn}”. Check modem.apn, its user name and "
        "password, and that the SIM has a data plan.",
        apn=modem.apn,
    )


def _open_port(board: Board, modem: Modem) -> serial.Serial:
    try:
        return serial.Serial(board.serial_path(modem.port), modem.baud, timeout=0, write_timeout=10)
    except (OSError, ValueError, termios.error) as error:
        if getattr(error, "errno", None) == errno.EACCES:
            problem = Text(
                "The station may not open {port}. Add its user to the group dialout.",
                port=modem.port,
            )
        else:
            problem = Text(
                "There is no modem port {port}. Check modem.port, and that the serial port is "
                "switched on.",
                port=modem.port,
            )
        raise ModemError(problem) from None
