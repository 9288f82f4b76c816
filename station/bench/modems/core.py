"""What the emulated modems share: power, the SIM, registration, the time and SMS."""

import errno
import re
from abc import abstractmethod
from collections.abc import Callable
from datetime import UTC, datetime
from typing import ClassVar

from station.bench.modems.network import MobileNetwork, ModemFaults, Sim
from station.bench.modems.uart import ModemUart

_LOOKS_TO_REGISTER = 2
_RESTARTS = ("radio", "reset", "power")


class BenchModem(ModemUart):
    """It starts switched on. `true_time` gives Unix seconds on the station's own time scale.

    `COMMANDS` maps a pattern to the method that takes its groups, or to `None` for a plain OK.
    """

    MAKER: ClassVar[str]
    MODEL: ClassVar[str]
    POWER_KEY_S: ClassVar[float]
    RESET_S: ClassVar[float] = 0.105
    START_S: ClassVar[float]
    MOST_SEND_BYTES: ClassVar[int]
    UNSET_CLOCK: ClassVar[str]
    COMMANDS: ClassVar[dict[str, str | None]] = {
        "": None,
        r"E([01])": "_set_echo",
        r"\+CMEE=[012]": None,
        r"\+CGM([IM])": "_tell_make",
        r"\+CFUN\?": "_tell_radio",
        r"\+CFUN=([01])": "_set_radio",
        r"\+CGATT\?": "_tell_packets",
        r"\+CEER": "_tell_cause",
        r"\+CPIN\?": "_tell_sim",
        r'\+CPIN="(\d+)"': "_enter_pin",
        r"\+CSQ": "_tell_signal",
        r"(\+CREG)\?": "_tell_registration",
        r"\+CCLK\?": "_tell_time",
        r"\+CMGF=1": "_set_text_mode",
        r'\+CSCS="GSM"': None,
        r'\+CMGS="(\+?\d+)"': "_start_sms",
    }

    def __init__(self, true_time: Callable[[], float], seed: int = 1) -> None:
        super().__init__(ModemFaults(), seed)
        self.sim, self.network = Sim(), MobileNetwork()
        self.commands: list[str] = []
        self._true_time = true_time
        self._pressed_at: dict[str, float] = {}
        # Each restart, by its kind.
        self.restarts: list[str] = []
        self._gave_up: set[str] = set()
        self._restart()
        self._ready_at, self._looks_left = 0.0, 0
        self.start()

    def power_key(self, pressed: bool) -> None:
        with self.lock:
            if self._held_s("key", pressed) >= self.POWER_KEY_S and not self.faults.stuck:
                self._restart(on=not self.on)
                if self.on:
                    self._note_restart("power")

    def reset(self, pressed: bool) -> None:
        with self.lock:
            if self._held_s("reset", pressed) >= self.RESET_S and self.on:
                self.faults.stuck = False
                self._restart()
                self._note_restart("reset")

    def port(self) -> str:
        """The path for the host to open."""
        with self.lock:
            if self.faults.on_usb and not self._is_up():
                raise FileNotFoundError(errno.ENOENT, "No such file or directory")
            self._port_is_old = False
            return self.path

    @property
    def registered(self) -> bool:
        return self._sim_state() == "READY" and self._registration() in (1, 5)

    def from_host(self, data: bytes) -> None:
        if not self._is_up() or self.faults.stuck or (self.faults.on_usb and self._port_is_old):
            return
        self._input += data
        while not self.faults.stuck and self._take_input():
            pass

    def _is_up(self) -> bool:
        return self.on and self._true_time() >= self._ready_at

    def _held_s(self, key: str, pressed: bool) -> float:
        now = self._true_time()
        if pressed:
            self._pressed_at[key] = now
            return 0.0
        return now - self._pressed_at.pop(key, now)

    def _restart(self, *, on: bool = True) -> None:
        self.hang_up()
        self.on, self.attached = on, False
        self._ready_at = self._true_time() + self.START_S
        self._looks_left = _LOOKS_TO_REGISTER
        self._echo, self._unlocked, self._text_mode = True, False, False
        self._input, self._waiting = b"", b""
        self._apn, self._login = "", ("", "")
        self._modes: set[str] = set()
        self._radio_on, self._port_is_old, self._cause = True, True, ""
        self._first_apn = self._stored_apn()
        # After a prompt: how many bytes are due (`None`: up to Ctrl-Z), and what takes them.
        self._payload: tuple[int | None, Callable[[bytes], None]] | None = None

    def _note_restart(self, kind: str) -> None:
        self.restarts = [*self.restarts[-199:], kind]
        if kind != "radio":
            self.faults.sim_lost = self.faults.jammed = False
        if _RESTARTS.index(kind) >= _RESTARTS.index(self.faults.gives_up_until or "radio"):
            self._gave_up.clear()

    def _stored_apn(self) -> str:
        """The one with which it asks to be let on the network."""
        return self._apn

    def _obey_reset(self) -> None:
        self.say("OK")
        self._restart()
        self._note_restart("reset")

    def _set_radio(self, on: str) -> None:
        if on == "0":
            self._detach()
            self._unlocked = False  # the SIM loses its power too
        elif not self._radio_on:
            self._looks_left, self._first_apn = _LOOKS_TO_REGISTER, self._stored_apn()
            self._note_restart("radio")
        self._radio_on = on == "1"
        self.say("OK")

    def _tell_radio(self) -> None:
        self.say(f"+CFUN: {4 if self.faults.grounded else int(self._radio_on)}", "OK")

    def _tell_make(self, which: str) -> None:
        self.say(self.MAKER if which == "I" else self.MODEL, "OK")

    def _tell_cause(self) -> None:
        self.say(f"+CEER: {self._cause or 'No cause information available'}", "OK")

    def _take_input(self) -> bool:
        if self._payload:
            size, take = self._payload
            size = self._input.find(b"\x1a") + 1 if size is None else size
            if not 0 < size <= len(self._input):
                return False
            payload, self._input, self._payload = self._input[:size], self._input[size:], None
            take(payload)
        elif b"\r" in self._input:
            line, _, self._input = self._input.partition(b"\r")
            if self._echo:
                self.emit(line + b"\r")
            if (start := line.find(b"AT")) >= 0:
                self._obey(line[start + 2 :].decode("ascii", "replace"))
        else:
            return False
        return True

    def _obey(self, command: str) -> None:
        self.commands = [*self.commands[-199:], command]
        if self.attached and not self._has_packets():
            self._lose_network()
        for pattern, method in self.COMMANDS.items():
            if match := re.fullmatch(pattern, command):
                getattr(self, method)(*match.groups()) if method else self.say("OK")
                return
        self.say("ERROR")

    def _prompt(self, size: int | None, take: Callable[[bytes], None]) -> None:
        self.emit(b"\r\n> ")
        self._payload = (size, take)

    def _set_echo(self, on: str) -> None:
        self._echo = on == "1"
        self.say("OK")

    def _set_mode(self, mode: str) -> None:
        self._modes.add(mode)
        self.say("OK")

    def _set_apn(self, apn: str, user: str | None = None, password: str = "") -> None:
        self._apn = apn
        if user is not None:
            self._login = (user, password)
        self.say("OK")

    def _switch_off(self) -> None:
        self.say("OK")
        self._restart(on=False)

    def _sim_state(self) -> str:
        if not self.sim.inserted or self.faults.sim_lost:
            return ""
        if self.sim.tries_left == 0:
            return "SIM PUK"
        return "SIM PIN" if self.sim.pin and not self._unlocked else "READY"

    def _tell_sim(self) -> None:
        state = self._sim_state()
        self.say(*([f"+CPIN: {state}", "OK"] if state else ["+CME ERROR: SIM not inserted"]))

    def _enter_pin(self, pin: str) -> None:
        if self._sim_state() != "SIM PIN":
            self.say("+CME ERROR: operation not allowed")
        elif pin == self.sim.pin:
            self._unlocked, self.sim.tries_left = True, 3
            self.say("OK", "+CPIN: READY")
        else:
            self.sim.tries_left -= 1
            self.say("+CME ERROR: incorrect password")

    def _registration(self) -> int:
        network = self.network
        if not self._radio_on or self.faults.grounded:
            return 0
        if self._looks_left:
            return 2
        no_apn = network.apn_to_register and self._first_apn != network.apn
        denied = self._turned_away("all", network.registration == 3 or no_apn)
        return 3 if denied else network.registration

    def _turned_away(self, service: str, now: bool) -> bool:
        if now and self.faults.gives_up_until:
            self._gave_up.add(service)
        return now or service in self._gave_up

    def _has_packets(self) -> bool:
        return self.registered and not self._turned_away("packets", not self.network.packets)

    def _tell_packets(self) -> None:
        self.say(f"+CGATT: {int(self._has_packets())}", "OK")

    def _tell_registration(self, name: str) -> None:
        state = self._registration() if self._sim_state() == "READY" else 0
        if name != "+CREG" and self.registered and not self._has_packets():
            state = 3
        self.say(f"{name}: 0,{state}", "OK")
        self._looks_left = max(self._looks_left - 1, 0)

    def _tell_signal(self) -> None:
        self.say(f"+CSQ: {self.network.signal if self.registered else 99},0", "OK")

    def _tell_time(self) -> None:
        told, zone = self.UNSET_CLOCK, self.network.zone
        if zone is not None and self.registered and "time" in self._modes:
            local = datetime.fromtimestamp(self._true_time() + zone * 900, UTC)
            told = f"{local:%y/%m/%d,%H:%M:%S}{zone:+03d}"
        self.say(f'+CCLK: "{told}"', "OK")

    def _follow_network_time(self) -> None:
        self._set_mode("time")

    def _set_text_mode(self) -> None:
        self._text_mode = True
        self.say("OK")

    def _start_sms(self, number: str) -> None:
        def send(text: bytes) -> None:
            if not self.registered or len(text) > 161:
                return self.say("+CMS ERROR: 500")
            self.network.sms.append((number, text[:-1]))
            return self.say(f"+CMGS: {len(self.network.sms) % 256}", "OK")

        self._prompt(None, send) if self._text_mode else self.say("ERROR")

    def _activate(self) -> bool:
        self.attached = self._has_packets() and self.network.admits(self._apn, self._login)
        self._cause = "" if self.attached else "Requested service option not subscribed"
        return self.attached

    def _detach(self) -> None:
        self.hang_up()
        self.attached = False

    def _dial(self, host: str, port: str) -> bool:
        self._waiting = b""
        self.connection = None if self.faults.jammed else self.network.dial(host, int(port))
        return self.connection is not None

    def _start_send(self, size: str) -> None:
        if self.connection and 0 < int(size) <= self.MOST_SEND_BYTES:
            self._prompt(int(size), self._send)
        else:
            self.say("ERROR")

    def _send(self, data: bytes) -> None:
        faults, whole = self.faults, len(data)
        left = faults.mishap_after_bytes
        mishap = faults.mishap if left is not None and left <= whole else None
        if left is not None:
            faults.mishap_after_bytes = None if mishap else left - whole
            data = data[:left]
        sent = self._forward(data)
        if mishap == "stuck":
            faults.stuck = True
            return
        # The modem takes data into its buffer, and learns of a dropped connection only afterwards.
        self._report_send(whole, sent=sent and mishap != "unregistered")
        if mishap == "unregistered":
            self._looks_left = 3
            self._lose_network()
        elif mishap:
            self.from_peer(b"")

    def _forward(self, data: bytes) -> bool:
        if self.connection is None:
            return False
        self.network.bill(data)
        try:
            self.connection.sendall(data)
        except OSError:
            return False
        return True

    def from_peer(self, data: bytes) -> None:
        self.network.bill(data)
        if not data:
            self.hang_up()
        if not self.faults.stuck:
            self._report_data(data) if data else self._report_closed()

    def _lose_network(self) -> None:
        self._detach()
        self._report_closed()

    @abstractmethod
    def _report_send(self, size: int, *, sent: bool) -> None: ...

    @abstractmethod
    def _report_data(self, data: bytes) -> None: ...

    @abstractmethod
    def _report_closed(self) -> None: ...
