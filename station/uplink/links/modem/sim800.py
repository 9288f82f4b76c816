"""SIMCom's SIM800 (2G). Its own TLS is too old for today's servers, and is not used."""

from station.settings.modem import Modem
from station.uplink.links.modem.dialect import NETWORK_WAIT_S, SEND_WAIT_S, SimcomDialect


class Sim800(SimcomDialect):
    power_key_s = 1.5
    reset_s = 0.2
    start_s = 3.0
    most_send_bytes = 1400
    network_time_command = "+CLTS=1;&W"
    closed_line = r"\d, CLOSED|\+PDP: DEACT"

    def pin_tries_left(self) -> int:
        # PIN 1, PIN 2, PUK 1, PUK 2
        return int(self.at.command("+SPIC", r"\+SPIC: ?(\d+),.*", "OK")[1])

    def attach(self, modem: Modem) -> bool:
        at = self.at
        at.command("+CIPSHUT", "SHUT OK", wait_s=NETWORK_WAIT_S)
        at.command("+CGATT=1", wait_s=NETWORK_WAIT_S)
        for mode in ("+CIPMUX=1", "+CIPQSEND=1", "+CIPRXGET=1"):
            at.command(mode)
        at.command(f'+CSTT="{modem.apn}","{modem.username}","{modem.password}"')
        if not at.attempt("+CIICR", wait_s=NETWORK_WAIT_S):
            return False
        # No connection opens until the address has been read. It comes with no OK.
        return at.attempt("+CIFSR", r"\d+\.\d+\.\d+\.\d+")

    def open(self, host: str, port: int) -> bool:
        outcome = self.at.command(
            f'+CIPSTART=0,"TCP","{host}",{port}',
            "0, (CONNECT OK|CONNECT FAIL|ALREADY CONNECT)",
            wait_s=NETWORK_WAIT_S,
        )
        return outcome[1] == "CONNECT OK"

    def send(self, data: bytes) -> bool:
        outcome = self.at.submit(
            f"+CIPSEND=0,{len(data)}", data, r"DATA ACCEPT: ?0,(\d+)|.*FAIL", wait_s=SEND_WAIT_S
        )
        return outcome[1] == str(len(data))

    def close(self) -> None:
        self.at.attempt("+CIPCLOSE=0", "0, CLOSE OK", wait_s=SEND_WAIT_S)

    def switch_off(self) -> None:
        self.at.command("+CPOWD=1", "NORMAL POWER DOWN")
