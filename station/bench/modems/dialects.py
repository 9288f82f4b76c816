"""The TCP commands of each modem. Each answers ERROR to the others'."""

from functools import cached_property

from station.bench.modems.core import BenchModem

_QUOTED = '"([^"]*)"'
_ADDRESS = rf'"TCP",{_QUOTED},(\d+)'
_LOGIN = rf"\+CSTT={_QUOTED},{_QUOTED},{_QUOTED}"
_CONTEXT = rf'\+CGDCONT=1,"IP",{_QUOTED}'


class BenchA6(BenchModem):
    MAKER, MODEL = "Ai Thinker Co.LTD", "A6"
    POWER_KEY_S, START_S, MOST_SEND_BYTES = 2.0, 4.0, 1024
    UNSET_CLOCK = "00/01/01,00:00:41+00"
    COMMANDS = BenchModem.COMMANDS | {
        r"\+CTZU=1": "_follow_network_time",
        r"\+CIPSHUT|\+CGATT=0": "_shut",
        r"\+CGATT=1": "_attach",
        _CONTEXT: "_set_apn",
        _LOGIN: "_set_login",
        r"\+CGACT=1,1": "_bring_up",
        r"\+CIPMUX=1": "_number_connections",
        rf"\+CIPSTART={_ADDRESS}": "_open",
        r"\+CIPSEND=(\d,)?(\d+)": "_start_numbered_send",
        r"\+CIPCLOSE(?:=(\d))?": "_close",
        r"\+RST=1": "_obey_reset",
        r"\+CPOF": "_switch_off",
    }
    # Empty without +CIPMUX.
    _number = ""

    def _shut(self) -> None:
        self._detach()
        self.say("OK")

    def _attach(self) -> None:
        self.say("OK" if self._has_packets() else "COMMAND NO RESPONSE!")

    def _bring_up(self) -> None:
        self.say("OK" if self._activate() else "+CME ERROR:148")

    def _open(self, host: str, port: str) -> None:
        self.hang_up()
        if not self.attached or "broken" in self._modes or not self._dial(host, port):
            return self.say("+CME ERROR:50")
        self._number = str((int(self._number or 0) + 1) % 8) if "CIPMUX" in self._modes else ""
        return self.say(*([f"+CIPNUM:{self._number}"] if self._number else []), "CONNECT OK", "OK")

    def _set_login(self, apn: str, user: str, password: str) -> None:
        if self.faults.login_breaks:
            self._modes.add("broken")
        self._set_apn(apn, user, password)

    def _number_connections(self) -> None:
        self.say("+CME ERROR:58") if self.faults.single_connection else self._set_mode("CIPMUX")

    def _start_numbered_send(self, number: str | None, size: str) -> None:
        self._start_send(size if (number or ",")[:-1] == self._number else "0")

    def _close(self, number: str | None) -> None:
        self.say("OK" if self.connection and (number or "") == self._number else "+CME ERROR:50")
        self.hang_up()

    def _report_send(self, size: int, *, sent: bool) -> None:
        self.say("OK" if sent else "FAIL")

    def _report_data(self, data: bytes) -> None:
        number = self._number and f"{self._number},"
        self.emit(f"\r\n+CIPRCV:{number}{len(data)},".encode() + data + b"\r\n")

    def _report_closed(self) -> None:
        self.say(f"+TCPCLOSED:{self._number or 0}")


class _BenchSimcom(BenchModem):
    """Received data waits in the modem, and is announced only when none was waiting."""

    COMMANDS = BenchModem.COMMANDS | {
        r"\+(CIPRXGET)=1": "_set_mode",
        r"\+CIPRXGET=2,0,(\d+)": "_fetch",
        r"\+CIPSEND=0,(\d+)": "_start_send",
    }

    def _report_data(self, data: bytes) -> None:
        if not self._waiting:
            self.say("+CIPRXGET: 1,0")
        self._waiting += data

    def _fetch(self, most: str) -> None:
        if "CIPRXGET" not in self._modes or not (self._waiting or self.connection):
            return self.say("ERROR")
        data, self._waiting = self._waiting[: int(most)], self._waiting[int(most) :]
        self.say(f"+CIPRXGET: 2,0,{len(data)},{len(self._waiting)}", data=data)
        return self.say("OK")


class BenchSim800(_BenchSimcom):
    MAKER, MODEL = "SIMCOM_Ltd", "SIMCOM_SIM800L"
    POWER_KEY_S, START_S, MOST_SEND_BYTES = 1.0, 2.2, 1460
    UNSET_CLOCK = "04/01/01,00:00:41+00"
    COMMANDS = _BenchSimcom.COMMANDS | {
        r"\+CLTS=1(?:;&W)?": "_follow_network_time",
        r"\+SPIC": "_tell_tries",
        r"\+CIPSHUT": "_shut",
        r"\+CGATT=1": "_attach",
        r"\+(CIPMUX|CIPQSEND)=1": "_set_mode",
        _LOGIN: "_set_apn",
        r"\+CIICR": "_bring_up",
        r"\+CIFSR": "_tell_address",
        rf"\+CIPSTART=0,{_ADDRESS}": "_open",
        r"\+CIPCLOSE=0": "_close",
        r"\+CFUN=1,1": "_obey_reset",
        r"\+CPOWD=1": "_switch_off",
    }

    def _tell_tries(self) -> None:
        self.say(f"+SPIC: {self.sim.tries_left},3,10,10", "OK")

    def _shut(self) -> None:
        self._detach()
        self._modes.discard("address")
        self.say("SHUT OK")

    def _attach(self) -> None:
        self.say("OK" if self._has_packets() else "ERROR")

    def _bring_up(self) -> None:
        self.say(*(["OK"] if self._activate() else ["+PDP: DEACT", "ERROR"]))

    def _tell_address(self) -> None:
        self._modes.add("address")
        self.say("10.64.12.7" if self.attached else "ERROR")

    def _open(self, host: str, port: str) -> None:
        if not (self.attached and {"CIPMUX", "address"} <= self._modes):
            self.say("ERROR")
        elif self.connection:
            self.say("OK", "0, ALREADY CONNECT")
        else:
            self.say("OK", "0, CONNECT OK" if self._dial(host, port) else "0, CONNECT FAIL")

    def _close(self) -> None:
        self.say("0, CLOSE OK" if self.connection else "ERROR")
        self.hang_up()

    def _switch_off(self) -> None:
        self.say("NORMAL POWER DOWN")
        self._restart(on=False)

    def _report_send(self, size: int, *, sent: bool) -> None:
        taken = f"DATA ACCEPT:0,{size}" if "CIPQSEND" in self._modes else "0, SEND OK"
        self.say(taken if sent else "0, SEND FAIL")

    def _report_closed(self) -> None:
        self.say("0, CLOSED" if self.attached else "+PDP: DEACT")


class BenchSim7600(_BenchSimcom):
    MAKER, MODEL = "SIMCOM INCORPORATED", "SIMCOM_SIM7600G-H"
    POWER_KEY_S, START_S, MOST_SEND_BYTES = 0.5, 12.0, 1500
    UNSET_CLOCK = "80/01/06,00:00:41+00"
    COMMANDS = _BenchSimcom.COMMANDS | {
        r"\+CTZU=1": "_follow_network_time",
        r"(\+C[EG]REG)\?": "_tell_registration",
        r"\+SPIC": "_tell_tries",
        r"\+CGDCONT\?": "_tell_contexts",
        rf'\+CGDCONT=(\d+),"(IP|IPV6|IPV4V6)",{_QUOTED}': "_set_context",
        rf"\+CGAUTH=(\d+),(?:0|[12],{_QUOTED},{_QUOTED})": "_set_login",
        r"\+CSOCKSETPN=(\d+)": "_choose_context",
        r"\+CRESET": "_obey_reset",
        r"\+NETOPEN": "_bring_up",
        r"\+NETCLOSE": "_shut",
        rf"\+CIPOPEN=0,{_ADDRESS}": "_open",
        r"\+CIPCLOSE=0": "_close",
        r"\+CPOF": "_switch_off",
    }

    def _tell_tries(self) -> None:
        self.say(f"+SPIC: {self.sim.tries_left},10,3,10", "OK")

    @cached_property
    def contexts(self) -> dict[int, tuple[str, str]]:
        """The type and the APN of each. They outlast a restart."""
        return {1: ("IPV4V6", ""), 2: ("IPV4V6", "ims"), 3: ("IPV4V6", "sos")}

    def _restart(self, *, on: bool = True) -> None:
        super()._restart(on=on)
        self._context = 1
        self._logins: dict[int, tuple[str, str]] = {}

    def _stored_apn(self) -> str:
        kind, apn = self.contexts[1]
        return apn if kind in self.network.pdp_types else ""

    def _tell_contexts(self) -> None:
        for number, (kind, apn) in sorted(self.contexts.items()):
            self.say(f'+CGDCONT: {number},"{kind}","{apn}","0.0.0.0",0,0,0,0')
        self.say("OK")

    def _set_context(self, number: str, kind: str, apn: str) -> None:
        self.contexts[int(number)] = (kind, apn)
        self.say("OK")

    def _set_login(self, number: str, password: str | None, user: str | None) -> None:
        self._logins[int(number)] = (user or "", password or "")
        self.say("OK")

    def _choose_context(self, number: str) -> None:
        if int(number) in self.contexts and not self.attached:
            self._context = int(number)
            self.say("OK")
        else:
            self.say("ERROR")

    def _dial(self, host: str, port: str) -> bool:
        return self._context not in self.network.voice_contexts and super()._dial(host, port)

    def _bring_up(self) -> None:
        kind, self._apn = self.contexts[self._context]
        self._login = self._logins.get(self._context, ("", ""))
        if self.faults.netopen:
            self.say(*self.faults.netopen)
        elif self.attached:
            self.say("+IP ERROR: Network is already opened", "ERROR")
        elif self._context in self.network.barred_contexts:
            self.say("ERROR")
        elif kind not in self.network.pdp_types:
            self._cause = "Unknown PDP address or PDP type"
            self.say("OK", "+NETOPEN: 1")
        else:
            self.say("OK", f"+NETOPEN: {0 if self._activate() else 1}")

    def _shut(self) -> None:
        self.say(*(["OK", "+NETCLOSE: 0"] if self.attached else ["+NETCLOSE: 2", "ERROR"]))
        self._detach()

    def _open(self, host: str, port: str) -> None:
        if not self.attached or self.connection:
            self.say(f"+CIPOPEN: 0,{4 if self.attached else 2}", "ERROR")
        else:
            self.say("OK", f"+CIPOPEN: 0,{0 if self._dial(host, port) else 1}")

    def _close(self) -> None:
        self.say(*(["OK", "+CIPCLOSE: 0,0"] if self.connection else ["+CIPCLOSE: 0,4", "ERROR"]))
        self.hang_up()

    def _fetch(self, most: str) -> None:
        super()._fetch(most) if self._waiting else self.say("+IP ERROR: No data", "ERROR")

    def _report_send(self, size: int, *, sent: bool) -> None:
        self.say("OK", f"+CIPSEND: 0,{size},{size if sent else -1}")

    def _report_closed(self) -> None:
        self.say("+IPCLOSE: 0,1" if self.attached else "+CIPEVENT: NETWORK CLOSED UNEXPECTEDLY")


class BenchA7670(BenchSim7600):
    MAKER, MODEL = "INCORPORATED", "A7670E-FASE"
    RESET_S = 2.0


class BenchSim7080(BenchSim7600):
    """It has the standard commands, and sockets of its own that the station does not know."""

    MAKER, MODEL = "SIMCOM_Ltd", "SIMCOM_SIM7080"
    COMMANDS = BenchModem.COMMANDS | {
        pattern: method
        for pattern, method in BenchSim7600.COMMANDS.items()
        if any(name in pattern for name in ("REG", "CGDCONT", "CGAUTH", "CTZU"))
    }


class BenchQuectel(BenchSim7080):
    MAKER, MODEL = "Quectel", "EC25"


BENCH_MODEMS: dict[str, type[BenchModem]] = {
    "a6": BenchA6,
    "sim800": BenchSim800,
    "sim7600": BenchSim7600,
    "a7670": BenchA7670,
}
