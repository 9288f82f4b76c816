"""The Ai-Thinker A6 (2G). It numbers its connections itself, and pushes what it receives."""

import re
from dataclasses import replace

from station.settings.modem import Modem
from station.uplink.links.modem.dialect import NETWORK_WAIT_S, SEND_WAIT_S, Dialect


class A6(Dialect):
    power_key_s = 2.5
    reset_s = 0.2
    start_s = 5.0
    most_send_bytes = 1024
    closed_line = r"\+TCPCLOSED:.*"
    reset_command = "+RST=1"
    # `None` on old firmware, which has no +CIPMUX and only one connection.
    _number: str | None = None

    def _hear(self, line: str) -> None:
        super()._hear(line)
        if number := re.fullmatch(r"\+CIPNUM: ?(\d+)", line):
            self._number = number[1]

    def pin_tries_left(self) -> None:
        return None

    def profiles(self, modem: Modem) -> list[Modem]:
        """Without the login first: few networks check it, and +CSTT breaks some firmware."""
        return list(dict.fromkeys([replace(modem, username="", password=""), modem]))

    def attach(self, modem: Modem) -> bool:
        at = self.at
        at.attempt("+CIPSHUT", "(SHUT )?OK", wait_s=NETWORK_WAIT_S)
        at.attempt("+CGATT=0", wait_s=NETWORK_WAIT_S)
        at.command("+CGATT=1", wait_s=NETWORK_WAIT_S)
        at.command(f'+CGDCONT=1,"IP","{modem.apn}"')
        if modem.username or modem.password:
            login = f'+CSTT="{modem.apn}","{modem.username}","{modem.password}"'
            at.attempt(login, wait_s=NETWORK_WAIT_S)
        if not at.attempt("+CGACT=1,1", wait_s=NETWORK_WAIT_S):
            return False
        at.attempt("+CIPMUX=1")
        return True

    def open(self, host: str, port: int) -> bool:
        self._number = None
        command = f'+CIPSTART="TCP","{host}",{port}'
        self.at.command(command, "CONNECT OK", "OK", wait_s=NETWORK_WAIT_S)
        return True

    def send(self, data: bytes) -> bool:
        command = (
            f"+CIPSEND={self._number},{len(data)}" if self._number else f"+CIPSEND={len(data)}"
        )
        return self.at.submit(command, data, "OK|.*FAIL", wait_s=SEND_WAIT_S)[0] == "OK"

    def receive(self, *, ask: bool) -> bytes:
        self.at.listen()
        return self.at.take_data()

    def close(self) -> None:
        self.at.attempt(f"+CIPCLOSE={self._number}" if self._number else "+CIPCLOSE")
