"""The AT conversation: commands, replies, and the lines and data that arrive unasked."""

import re
import select
import time
from collections.abc import Callable
from typing import Protocol

from station.text import Text
from station.uplink.failures import ModemError

_REFUSAL = re.compile(r"ERROR|\+CM[ES] ERROR:.*|COMMAND NO RESPONSE!")
_NO_REFUSAL = rf"(?!(?:{_REFUSAL.pattern})$).*"
# Received TCP data is counted, not delimited: it may hold any byte, "OK" and line ends too.
_DATA_HEADER = re.compile(rb"\+CIPRCV: ?\d+,(\d{1,5}),|\+CIPRXGET: ?2,\d+,(\d{1,5}),\d+\r\n")
_UNNUMBERED_HEADER = re.compile(rb"\+CIPRCV: ?(\d{1,5}),")
# Lines that come unasked: those with another command's name, and news of a start or a call.
_UNASKED = re.compile(r"[+*^]?[A-Z ]+:.*|RING|RDY|.* (DONE|Ready)")
_LONGEST_LINE = 4096  # so any number in a line has few enough digits for `int`
_BLANKS = b"\r\n \0"
_PROMPT = ">"
USUAL_WAIT_S = 10.0


class SerialPort(Protocol):
    def fileno(self) -> int: ...
    def read(self, size: int, /) -> bytes: ...
    def write(self, data: bytes, /) -> object: ...


class ModemSilentError(ModemError):
    """No reply in time. What the modem is doing is unknown, so the conversation is over."""

    def __init__(self) -> None:
        super().__init__(
            Text("The modem stopped answering. Check its supply: it draws peaks of 2 A.")
        )


class CommandRefusedError(ModemError):
    """The modem answered with an error."""

    def __init__(self, command: str, reply: str) -> None:
        # Only the command's name: its arguments may be a PIN or a password.
        super().__init__(
            Text(
                "The modem answered “{reply}” to AT{command}. Check modem.model and the signal.",
                reply=reply[:60],
                command=command.partition("=")[0],
            )
        )
        self.reply = reply


class ReplyParser:
    """Splits what a modem sends into lines and TCP data, however it was cut up on the way."""

    def __init__(self) -> None:
        self.data = bytearray()
        self._buffer = b""
        self._data_header, self._numbered = _DATA_HEADER, False

    def feed(self, received: bytes) -> list[str]:
        """The lines that are now whole. A prompt counts as one, though it has no end."""
        # Dropped for good, since a modem without power may send NULs for ever.
        self._buffer = (self._buffer + received).lstrip(_BLANKS)
        lines = []
        while buffer := self._buffer.lstrip(_BLANKS):
            if header := self._data_header.match(buffer):
                end = header.end() + int(header[1] or header[2])
                if len(buffer) < end:
                    break
                self.data += buffer[header.end() : end]
                line, self._buffer = header[0], buffer[end:]
            elif buffer.startswith(b">"):
                line, self._buffer = b">", buffer[1:]
            elif b"\n" in buffer or len(buffer) > _LONGEST_LINE:
                line, _, self._buffer = buffer.partition(b"\n")
                self._follow_numbering(line)
            else:
                break
            lines.append(line[:_LONGEST_LINE].decode("ascii", "replace").strip())
        return lines

    def _follow_numbering(self, line: bytes) -> None:
        """An A6 that gives a connection no number leaves it out of the data's header too."""
        if line.startswith(b"+CIPNUM"):
            self._numbered = True
        elif line.startswith(b"CONNECT OK"):
            self._data_header = _DATA_HEADER if self._numbered else _UNNUMBERED_HEADER
            self._numbered = False


class AtChannel:
    """One thread at a time. Waits are in real time, as the serial port is."""

    def __init__(self, port: SerialPort, patience: float = 1.0) -> None:
        self.patience = patience
        self.on_line: Callable[[str], None] = lambda line: None
        self._port = port
        self._parser = ReplyParser()
        self._unread: list[str] = []
        self._command = ""

    def fileno(self) -> int:
        return self._port.fileno()

    def answers(self, tries: int) -> bool:
        """Whether the modem says OK to one of so many `AT`, which also set its baud rate."""
        for _ in range(tries):
            self._parser = ReplyParser()
            try:
                self.command("", wait_s=1)
            except (ModemSilentError, CommandRefusedError):
                continue
            return True
        return False

    def command(self, command: str, *replies: str, wait_s: float = USUAL_WAIT_S) -> re.Match[str]:
        """Send `AT` and `command`, and await a line for each pattern in turn, or just OK.

        Returns the match of the last pattern that has groups.
        """
        self.listen()
        self._command = command
        self._write(f"AT{command}\r".encode("ascii"))
        return self._expect(replies or ("OK",), wait_s)

    def attempt(self, command: str, *replies: str, wait_s: float = USUAL_WAIT_S) -> bool:
        """A command that the modem is free to refuse."""
        try:
            self.command(command, *replies, wait_s=wait_s)
        except CommandRefusedError:
            return False
        return True

    def lines(self, command: str) -> list[str]:
        """The lines of a reply, less the command's name; none if the command is refused."""
        named, found = f"{command.rstrip('?')}:", []
        give_up = time.monotonic() + USUAL_WAIT_S * self.patience
        try:
            line = self.command(command, _NO_REFUSAL)[0]
            while line != "OK":
                if line.startswith(named) or not _UNASKED.fullmatch(line):
                    found.append(line.removeprefix(named).strip())
                line = self._await(_NO_REFUSAL, give_up)[0]
        except CommandRefusedError:
            return []
        return found

    def ask(self, command: str) -> str:
        """A reply of one line, short enough to show; empty if there is none."""
        return "".join(filter(str.isprintable, "".join(self.lines(command)[-1:])))[:60]

    def submit(self, command: str, payload: bytes, *replies: str, wait_s: float) -> re.Match[str]:
        """A command whose payload follows a prompt."""
        self.command(command, _PROMPT)
        self._write(payload)
        return self._expect(replies, wait_s)

    def listen(self) -> None:
        """Take in what has come unasked, without waiting."""
        self._read(0)
        self._unread.clear()

    def take_data(self) -> bytes:
        """The TCP data received since the last call."""
        data = bytes(self._parser.data)
        self._parser.data.clear()
        return data

    def _expect(self, patterns: tuple[str, ...], wait_s: float) -> re.Match[str]:
        give_up = time.monotonic() + wait_s * self.patience
        matches = [self._await(pattern, give_up) for pattern in patterns]
        return next((match for match in reversed(matches) if match.re.groups), matches[-1])

    def _await(self, pattern: str, give_up: float) -> re.Match[str]:
        while True:
            while self._unread:
                line = self._unread.pop(0)
                if match := re.fullmatch(pattern, line):
                    return match
                if _REFUSAL.fullmatch(line):
                    raise CommandRefusedError(self._command, line)
            left_s = give_up - time.monotonic()
            self._read(max(left_s, 0))
            if left_s <= 0 and not self._unread:
                raise ModemSilentError
            if left_s < -1:  # noise without end
                raise ModemSilentError

    def _read(self, wait_s: float) -> None:
        try:
            ready, _, _ = select.select([self._port], [], [], wait_s)
            received = self._port.read(4096) if ready else b""
        except OSError:
            raise ModemSilentError from None
        for line in self._parser.feed(received):
            self.on_line(line)
            self._unread.append(line)

    def _write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise ModemSilentError from None
