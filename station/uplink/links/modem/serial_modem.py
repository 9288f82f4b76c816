"""A modem on a serial port: getting it on the network, and restarting it when it will not go."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from station.buses import Board
from station.clock import Clock
from station.settings.modem import Modem
from station.text import Text
from station.uplink.digest import digest
from station.uplink.failures import NoServiceError
from station.uplink.links.modem import causes, network, power
from station.uplink.links.modem.at import AtChannel, CommandRefusedError, ModemSilentError
from station.uplink.links.modem.dialect import Dialect, ServiceRefusedError
from station.uplink.links.modem.port import NoPortError, Port
from station.uplink.links.modem.sim import unlock_sim
from station.uplink.links.modem.state import ModemState

log = logging.getLogger(__name__)
T = TypeVar("T")

# Each restart in turn, and the seconds before the next may come. The last is repeated, and its
# wait is shorter than that of the uploads: late in an outage each try must bring a restart.
_RESTARTS = ((power.restart_radio, 300), (power.reset, 600), (power.power_cycle, 1200))
_JAMMED_S = 3 * 3600


class SerialModem:
    """For one who holds the modem's lock. It changes `state`, and calls `save` where it must."""

    def __init__(
        self,
        kind: type[Dialect],
        modem: Modem,
        state: ModemState,
        save: Callable[[], None],
        board: Board,
        clock: Clock,
        tried_pins: Path,
    ) -> None:
        self._modem, self._state, self._save = modem, state, save
        self._board, self._clock, self._tried_pins = board, clock, tried_pins
        self._port = Port(board, modem)
        try:
            self._port.open()
        except NoPortError:
            if not self._port.on_usb or modem.power_key is None:
                raise
        self.dialect = kind(AtChannel(self._port, modem.patience))
        self.registered = False
        self._restarted = False
        # If this process dies, the next must not count on what it left open.
        self._attached = state.attached_as == digest(modem)
        state.attached_as, state.off = None, False
        if state.tried_as != digest(modem):
            state.tried_as, state.restarts, state.profile, state.proven = digest(modem), 0, 0, None
        save()

    def register(self) -> Dialect:
        """The modem, on the network. That is enough for SMS and the time."""
        self._healing(partial(self._register, data=False))
        return self.dialect

    def attach(self) -> None:
        self._healing(self._attach)

    def open(self, host: str, port: int, on_dial: Callable[[], object]) -> bool:
        """False if the host cannot be reached."""
        state, step = self._state, partial(self._open, host, port, on_dial)
        if self._healing(step):
            state.proven, state.restarts, state.unreached_since = state.profile, 0, None
            return True
        now = self._clock.now().timestamp()
        state.unreached_since = min(state.unreached_since or now, now)
        # Mostly it is the server's fault. Not so if the modem has been in trouble since its last
        # connection, or has strayed from its usual profile. After hours, a restart is worth a try.
        jammed = now - state.unreached_since > _JAMMED_S
        strayed = state.profile != (state.proven or 0)
        if strayed or self._restarted or not state.restarts:
            self._pass_profile()
        if (strayed or jammed or state.restarts) and self._restart():
            return self.open(host, port, on_dial)
        return False

    def switch_off(self) -> None:
        if self.dialect.at.answers(2):
            self.dialect.switch_off()
        self._state.off = True
        self.forget()

    def forget(self) -> None:
        """Whatever the modem was doing can no longer be counted on."""
        self.registered = self._attached = False

    def close(self) -> None:
        self._state.attached_as = digest(self._modem) if self._attached else None
        self.dialect.at.on_line = lambda line: None  # or each would hold the other
        self._port.close()

    def _healing(self, step: Callable[[], T]) -> T:
        while True:
            try:
                return step()
            except (NoServiceError, ModemSilentError) as error:
                if isinstance(error, ModemSilentError):
                    self.forget()
                if not self._restart():
                    raise

    def _restart(self) -> bool:
        """One at most for each use of the modem, and only once the last has had its time."""
        state, now = self._state, self._clock.now().timestamp()
        if self._restarted:
            return False
        if state.restarts:
            _, wait_s = _RESTARTS[min(state.restarts, len(_RESTARTS)) - 1]
            if 0 <= now - state.restarted_at < wait_s:
                return False
        restart, _ = _RESTARTS[min(state.restarts, len(_RESTARTS) - 1)]
        state.restarts, state.restarted_at, self._restarted = state.restarts + 1, now, True
        self._save()
        log.info("The modem gives no service: %s.", restart.__name__.replace("_", " "))
        self.forget()
        restart(self.dialect, self._modem, self._board, self._clock, self._port)
        return True

    def _register(self, *, data: bool) -> None:
        dialect, modem, state = self.dialect, self._modem, self._state
        if self.registered:
            return
        state.off, state.signal_dbm = False, None
        if power.wake(dialect, modem, self._board, self._clock, self._port):
            self._attached = False
        for command in ("E0", "+CMEE=2", dialect.network_time_command):
            dialect.at.attempt(command)
        if data and not self._attached:
            causes.check_make(dialect.at, modem)
        unlock_sim(dialect, modem.pin, self._tried_pins, self._clock)
        if not network.is_registered(network.registration(dialect)):
            self._attached = False
            self._search(data=data)
        state.signal_dbm = network.signal_dbm(dialect.at)
        self.registered = True

    def _search(self, *, data: bool) -> None:
        """On LTE the APN is part of asking to be let on, and counts from the radio's next start."""
        profiles = self.dialect.profiles(self._modem)
        if data or self._modem.apn:
            with suppress(CommandRefusedError):
                self.dialect.set_apn(profiles[self._state.profile % len(profiles)])
        try:
            network.await_registration(self.dialect, self._clock)
        except NoServiceError:
            if self._restarted and len({profile.pdp_type for profile in profiles}) > 1:
                self._pass_profile()
            raise

    def _pass_profile(self) -> None:
        """Go back to the one that has worked, or else on to the next."""
        state, before = self._state, self._state.profile
        state.profile = before + 1 if state.proven is None else state.proven
        self._attached &= state.profile == before

    def _attach(self) -> None:
        self._attached = False
        self._register(data=True)
        profiles = self.dialect.profiles(self._modem)
        first = self._state.profile % len(profiles)
        refusals = []
        # The first has two tries: a network lost for a moment looks just like a wrong APN.
        for number in (first, first, *(n for n in range(len(profiles)) if n != first)):
            self._register(data=True)
            try:
                self._attached, refusal = self.dialect.attach(profiles[number]), None
            except (CommandRefusedError, ServiceRefusedError) as error:
                refusal = error.message
            except ModemSilentError:
                if not self.dialect.at.answers(2):
                    raise
                raise NoServiceError(
                    Text("The modem's data service did not start in time. Check the signal.")
                ) from None
            if self._attached:
                self._state.profile = number
                return
            refusals.append(refusal)
            self.registered = len(refusals) > 1
        # Where any try reached the network, its answer says more than the modem's objections.
        refusal = refusals[0] if all(refusals) else None
        raise causes.no_data_service(self.dialect.at, self._modem, refusal)

    def _open(self, host: str, port: int, on_dial: Callable[[], object]) -> bool:
        self._register(data=True)
        # A service left up may have lapsed unseen, so one failure on it proves nothing.
        if self._attached and self._dial(host, port, on_dial):
            return True
        self._attach()
        return self._dial(host, port, on_dial)

    def _dial(self, host: str, port: int, on_dial: Callable[[], object]) -> bool:
        on_dial()
        self.dialect.receive(ask=False)  # what is left of the connection before
        self.dialect.closed = False
        try:
            return self.dialect.open(host, port)
        except CommandRefusedError:
            return False
