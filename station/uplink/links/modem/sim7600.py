"""SIMCom's SIM7600 (4G). It says OK at once, and gives the outcome later as a number."""

import re
from dataclasses import replace

from station.settings.modem import Modem
from station.text import Text
from station.uplink.links.modem.at import CommandRefusedError
from station.uplink.links.modem.dialect import (
    NETWORK_WAIT_S,
    SEND_WAIT_S,
    ServiceRefusedError,
    SimcomDialect,
)

_PAP = 1
_CONTEXT_NUMBERS = range(1, 16)
_PDP_TYPES = ("IP", "IPV4V6")
# Outcomes of +NETOPEN. Any other is the modem's own fault.
_OPENED, _NETWORK_FAILURE = "0", "1"


class Sim7600(SimcomDialect):
    power_key_s = 3.0
    reset_s = 0.3
    start_s = 15.0
    most_send_bytes = 1400
    # A data-only SIM may register for LTE or for packets alone.
    registration_commands = ("+CEREG", "+CGREG", "+CREG")
    reset_command = "+CRESET"
    closed_line = r"\+IPCLOSE:.*|\+CIPEVENT:.*"

    def pin_tries_left(self) -> int:
        # PIN 1, PUK 1, PIN 2, PUK 2
        return int(self.at.command("+SPIC", r"\+SPIC: ?(\d+),.*", "OK")[1])

    def profiles(self, modem: Modem) -> list[Modem]:
        numbers = [modem.context] if modem.context else self._context_numbers(modem.apn.lower())
        kinds = _PDP_TYPES if modem.pdp_type == "auto" else (modem.pdp_type,)
        return [replace(modem, context=n, pdp_type=kind) for n in numbers for kind in kinds]

    def _context_numbers(self, apn: str) -> list[int]:
        """The first, and one more that is ours or free. Those for calls are left alone."""
        told = (re.match(r'(\d+),"[^"]*","([^"]*)"', line) for line in self.at.lines("+CGDCONT?"))
        # Some add the operator's own ending to the APN.
        taken = {int(each[1]): each[2].lower().partition(".mnc")[0] for each in told if each}
        ours = [number for number, name in taken.items() if name == apn and number != 1]
        free = [number for number in _CONTEXT_NUMBERS[1:] if number not in taken]
        other = (ours + free)[:1] if apn else []
        return other if other and taken.get(1) in ("ims", "vzwims") else [1, *other]

    def set_apn(self, modem: Modem) -> None:
        number = modem.context or 1
        kind = _PDP_TYPES[0] if modem.pdp_type == "auto" else modem.pdp_type
        self.at.command(f'+CGDCONT={number},"{kind}","{modem.apn}"')
        if modem.username or modem.password:
            # The password comes first on this modem.
            self.at.command(f'+CGAUTH={number},{_PAP},"{modem.password}","{modem.username}"')
        else:
            self.at.attempt(f"+CGAUTH={number},0")

    def attach(self, modem: Modem) -> bool:
        at = self.at
        at.attempt("+CIPCLOSE=0", r"\+CIPCLOSE: ?0,0", wait_s=SEND_WAIT_S)
        at.attempt("+NETCLOSE", r"\+NETCLOSE: ?0", wait_s=NETWORK_WAIT_S)
        self.set_apn(modem)
        at.attempt(f"+CSOCKSETPN={modem.context or 1}")
        try:
            outcome = at.command("+NETOPEN", r"\+NETOPEN: ?(\d+)", wait_s=NETWORK_WAIT_S)
        except CommandRefusedError as error:
            reply = error.reply
        else:
            if outcome[1] in (_OPENED, _NETWORK_FAILURE):
                return outcome[1] == _OPENED
            reply = outcome[0]
        raise ServiceRefusedError(
            Text(
                "The modem itself will not start its data service (“{reply}” to AT+NETOPEN). Some "
                "firmware never does: update it, or use the modem as a network interface.",
                reply=reply[:60],
            )
        )

    def open(self, host: str, port: int) -> bool:
        self.at.command("+CIPRXGET=1")
        outcome = self.at.command(
            f'+CIPOPEN=0,"TCP","{host}",{port}', r"\+CIPOPEN: ?0,(\d+)", wait_s=NETWORK_WAIT_S
        )
        return outcome[1] == "0"

    def send(self, data: bytes) -> bool:
        outcome = self.at.submit(
            f"+CIPSEND=0,{len(data)}",
            data,
            r"\+CIPSEND: ?0,\d+,(-?\d+)|\+CIPERROR:.*",
            wait_s=SEND_WAIT_S,
        )
        return outcome[1] == str(len(data))

    def close(self) -> None:
        self.at.attempt("+CIPCLOSE=0", r"\+CIPCLOSE: ?0,0", wait_s=SEND_WAIT_S)


class A7670(Sim7600):
    """It shares the SIM7600's commands, and needs a longer reset."""

    reset_s = 2.5
