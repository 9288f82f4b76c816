"""A Pi's clock, power and networks, through the root helper that the installer sets up."""

import json
import socket
from datetime import datetime
from pathlib import Path
from typing import Any

from station.buses import NetworkState, WifiNetwork
from station.errors import HardwareError
from station.text import Text

_SOCKET = Path("/run/station-helper.sock")
_POWER_OFF_DRIVER = Path("/sys/bus/platform/drivers/poweroff-gpio")
_ANSWER_S = 120.0
# By words of the refusal, most of which are NetworkManager's (nm-client-utils.c).
_WIFI_CAUSES = {
    "Secrets were required": Text(
        "The access point broke off the handshake: the password is wrong, or the signal is weak."
    ),
    "no saved network": Text("No network that the station knows is in range."),
    "could not be found": Text("The network is out of range, or its name is misspelt."),
    "IP configuration": Text("The network gave the station no address. Check its DHCP server."),
}
_MOBILE_CAUSES = {
    "No suitable device": Text("The system sees no modem to dial. Check its cable and its SIM."),
    "SIM card not inserted": Text("The modem finds no SIM."),
    **dict.fromkeys(
        ("PIN", "PUK", "Secrets were required"),
        Text("The SIM is locked. Put it in a phone, and switch its PIN off."),
    ),
    "registration denied": Text("The mobile network turns the SIM away. Ask its operator."),
    **dict.fromkeys(
        ("registration timed out", "Not searching"),
        Text("The modem finds no mobile network. Check its antenna."),
    ),
    "specified APN": Text("The mobile network refuses the APN. Check modem.apn and its login."),
}


class PiHost:
    """One request and one answer for each connection, each a line of JSON."""

    def __init__(self, helper: Path = _SOCKET, power_off_driver: Path = _POWER_OFF_DRIVER) -> None:
        self._helper, self._power_off_driver = helper, power_off_driver

    def set_clock(self, when: datetime) -> None:
        self._ask("set-clock", seconds=when.timestamp())

    def can_cut_power(self) -> bool:
        # The driver is built in, so its folder is always there; the overlay binds a device to it.
        return self._helper.exists() and any(self._power_off_driver.glob("*/of_node"))

    def power_off(self) -> None:
        self._ask("power-off")

    def network_state(self) -> NetworkState:
        return self._ask("network-state") if self._helper.exists() else "absent"

    def wifi_state(self) -> NetworkState:
        return self._ask("wifi-state") if self._helper.exists() else "absent"

    def set_radio(self, on: bool) -> None:
        self._ask("radio", on=on)

    def scan_wifi(self) -> list[WifiNetwork]:
        return [WifiNetwork(*network) for network in self._ask("scan")]

    def join_wifi(self, ssid: str, password: str) -> None:
        self._ask("join", _WIFI_CAUSES, ssid=ssid, password=password)

    def rejoin_wifi(self, attempt: int) -> bool:
        return self._ask("rejoin", _WIFI_CAUSES, attempt=attempt)

    def open_hotspot(self, ssid: str, password: str) -> None:
        self._ask("open-hotspot", ssid=ssid, password=password)

    def close_hotspot(self) -> None:
        self._ask("close-hotspot")

    def set_mobile(self, apn: str, username: str, password: str) -> None:
        if apn or self._helper.exists():
            self._ask("set-mobile", apn=apn, username=username, password=password)

    def connect_mobile(self) -> None:
        self._ask("connect-mobile", _MOBILE_CAUSES)

    def _ask(self, act: str, causes: dict[str, Text] | None = None, **details: object) -> Any:
        try:
            with socket.socket(socket.AF_UNIX) as line:
                line.settimeout(_ANSWER_S)
                line.connect(str(self._helper))
                line.sendall(json.dumps({"act": act, **details}).encode() + b"\n")
                with line.makefile("rb") as answers:
                    answer = json.loads(answers.readline())
        except (OSError, ValueError):
            raise HardwareError(
                Text(
                    "The station cannot manage this computer's clock, power or WiFi: its root "
                    "helper does not answer. Run deploy/install.sh."
                )
            ) from None
        if "error" in answer:
            for words, cause in (causes or {}).items():
                if words in answer["error"]:
                    raise HardwareError(cause)
            raise HardwareError(Text("The system refused: {reason}", reason=answer["error"]))
        return answer["result"]
