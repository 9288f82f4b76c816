"""The modem as a link, and for SMS and the time: whose turn it is, and the month's budget."""

import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

from station.buses import Board
from station.clock import Clock
from station.errors import StationError, StorageError
from station.folder import DataFolder
from station.settings.modem import Modem
from station.settings.notify import phone_number
from station.settings.uplink import Upload, host_name
from station.storage.database import Database
from station.text import Text
from station.uplink.failures import ModemError, UnreachedError
from station.uplink.links.interfaces import connected_modem
from station.uplink.links.link import Link
from station.uplink.links.modem import network, sms
from station.uplink.links.modem.a6 import A6
from station.uplink.links.modem.dialect import Dialect
from station.uplink.links.modem.interface import InterfaceModem, bring_up
from station.uplink.links.modem.serial_modem import SerialModem
from station.uplink.links.modem.sim800 import Sim800
from station.uplink.links.modem.sim7600 import A7670, Sim7600
from station.uplink.links.modem.state import load_modem_state, save_modem_state
from station.uplink.links.modem.stream import CONNECTION_BYTES, Stream

DIALECTS: dict[str, type[Dialect]] = {
    "a6": A6,
    "sim800": Sim800,
    "sim7600": Sim7600,
    "a7670": A7670,
}

_SLOWNESS = 6
_TURN_WAIT_S = 120


class ModemLink(Link):
    """Holds the modem against other threads and processes from its first use until `close`.

    It carries one connection at a time: any further use ends the one before. Data goes by the
    modem's network interface if that is connected, and else by its serial port.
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
        self._held: ExitStack | None = None
        self._serial: SerialModem | None = None
        self._interface: InterfaceModem | None = None
        self._stream: Stream | None = None
        # Only its message: an error holds its frames, and they hold this link and the batch.
        self._unusable: str | None = None
        self.state = load_modem_state(db, clock.now())

    @property
    def budget_spent(self) -> float:
        """The share of this month's bytes that is used; 0 if there is no limit."""
        budget = self._modem.budget_mb * 1e6
        return self.state.used_bytes / budget if budget else 0.0

    def attach(self) -> None:
        """Start the data service afresh, which proves the SIM, the network and the APN.

        Of a network interface, it proves only that there is a route.
        """
        with self._using():
            if not self._by_interface():
                self._by_serial().attach()

    def send_sms(self, number: str, text: str) -> None:
        number = phone_number(number)
        if not self._modem.has_port:
            raise ModemError(sms.needs_a_port())
        with self._using(data=False):
            sms.send_text(self._by_serial().register().at, number, text)

    def network_time(self) -> datetime | None:
        if not self._modem.has_port:
            return None  # the system asks NTP over the interface
        with self._using(data=False):
            return network.read_network_time(self._by_serial().register().at)

    def switch_off(self) -> None:
        """Nothing is done if nothing could switch it on again, or if the system uses it too."""
        modem = self._modem
        if self.state.off or modem.power_key is None or not modem.has_port:
            return
        if not connected_modem(modem.interface):
            self._end_stream()
            self._by_serial().switch_off()

    def close(self) -> None:
        with self._held or ExitStack():
            self._end_stream()
            if self._serial:
                self._serial.close()
            if self._interface:
                self._spend(self._interface.new_bytes())
            if self._held:
                self._save()
        self._held = self._serial = self._interface = None

    def _open(self, host: str, port: int) -> socket.socket:
        host = host_name(host)
        if self.budget_spent >= 1:
            raise ModemError(budget_is_spent(self._modem))
        with self._using():
            if interface := self._by_interface():
                if carrier := interface.open(host, port, self.timeout_s):
                    self._stream = Stream(carrier, lambda _: self._spend(interface.new_bytes()))
            elif (serial := self._by_serial()).open(
                host, port, partial(self._spend, CONNECTION_BYTES)
            ):
                self._stream = Stream(serial.dialect, self._spend)
        if not self._stream:
            raise UnreachedError(
                Text(
                    "The modem cannot reach {host} on port {port}. Check the address, the SIM's "
                    "credit and modem.apn.",
                    host=host,
                    port=port,
                )
            )
        return self._stream.socket

    def _spend(self, count: int) -> bool:
        self.state.used_bytes += count
        return self.budget_spent < 1

    @contextmanager
    def _using(self, *, data: bool = True) -> Iterator[None]:
        """A fault that took minutes to find is not sought twice."""
        self._end_stream()
        if self._unusable and (data or not self._is_registered()):
            raise ModemError(self._unusable)
        try:
            with _as_modem_error():
                yield
        except ModemError as error:
            if data or not self._is_registered():
                self._unusable = error.message
                self._note_failure(error)
            raise
        if data:
            self.state.error = None

    def _is_registered(self) -> bool:
        return bool(self._serial and self._serial.registered)

    def _note_failure(self, error: ModemError) -> None:
        self.state.error = error.message
        if not self._held:
            # `close` saves nothing of a modem that was never held: the rest may be out of date.
            with suppress(StorageError), self._db.transaction():
                stored = load_modem_state(self._db, self._clock.now())
                save_modem_state(self._db, replace(stored, error=error.message))

    def _by_interface(self) -> InterfaceModem | None:
        self._hold()
        if not self._interface:
            name = connected_modem(self._modem.interface)
            if not name and not self._modem.has_port:
                name = bring_up(self._modem, self._board, self._clock)
            self.state.interface = name
            if name:
                self._interface, self.state.signal_dbm = InterfaceModem(name), None
        return self._interface

    def _by_serial(self) -> SerialModem:
        self._hold()
        self._serial = self._serial or SerialModem(
            DIALECTS[self._modem.model],
            self._modem,
            self.state,
            self._save,
            self._board(),
            self._clock,
            self._folder.path / "tried-pins",
        )
        return self._serial

    def _hold(self) -> None:
        if self._held:
            return
        busy = Text("Another program is using the modem. Try again in a few minutes.")
        with ExitStack() as held:
            with _as_modem_error():
                held.enter_context(self._folder.lock("modem", wait_s=_TURN_WAIT_S, busy=busy))
            self.state = load_modem_state(self._db, self._clock.now())
            self._held = held.pop_all()

    def _end_stream(self) -> None:
        if stream := self._stream:
            self._stream = None
            stream.finish()
            if stream.failure and self._serial:
                self.state.error = stream.failure.message
                self._serial.forget()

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
