"""Stands in for NetworkManager and `nmcli`, on a virtual clock.

The rules are those of nm-policy.c and nm-device-wifi.c in 1.42, and the words those of
nm-client-utils.c. `make first-boot` meets the real one.
"""

import configparser
from dataclasses import dataclass
from pathlib import Path

NO_SECRETS = "Secrets were required, but not provided"
NOT_FOUND = "The Wi-Fi network could not be found"
NO_ADDRESS = "IP configuration could not be reserved (no available address, timeout, etc.)"
NO_HOTSPOT = "802.1X supplicant took too long to authenticate"
# How long an activation takes to end in each way.
_TAKES_S = {None: 8, NO_SECRETS: 5, NOT_FOUND: 25, NO_HOTSPOT: 25, NO_ADDRESS: 50}
_TYPES = {"wifi": "802-11-wireless", "gsm": "gsm"}


class ExitError(Exception):
    """A command's status, and what it wrote to stderr."""


@dataclass
class AccessPoint:
    password: str
    signal: int = 70
    shakes_hands: bool = True
    gives_addresses: bool = True


class Profile:
    def __init__(self, path):
        self.path, self.blocked = path, False
        self.keys = configparser.ConfigParser(interpolation=None)
        self.keys.read_string(path.read_text())
        main = self.keys["connection"]
        self.name, self.uuid, self.kind = main["id"], main["uuid"], main["type"]
        self.automatic = main.getboolean("autoconnect", True)
        self.ssid = bytes(map(int, self.keys.get("wifi", "ssid", fallback="").split(";")[:-1]))
        self.ssid = self.ssid.decode()
        escaped = self.keys.get("wifi-security", "psk", fallback="").split("\\\\")
        self.password = "\\".join(part.replace("\\s", " ") for part in escaped)


class NetworkManager:
    """`air` holds the access points by name, and `cables` the connected Ethernet devices."""

    def __init__(self, clock, folder):
        self._clock, self._folder = clock, folder
        self.air, self.cables = {}, []
        self.running = self.has_wifi = self.has_country = self.radio = True
        # A modem that ModemManager has found, and the reason for which it fails to connect.
        self.has_modem, self.modem_fault = False, None
        self.boot()

    def boot(self):
        """Of its state, only the profiles and the radio's switch are on the card."""
        self.profiles = [Profile(path) for path in self._folder.glob("*.nmconnection")]
        # A deaf radio's firmware has hung, and hears nothing until it is restarted.
        self.deaf = self.dialled = False
        self._active = self._trying = None

    @property
    def online(self):
        self._catch_up()
        return bool(self.running and self._active and self._active.ssid in self._heard())

    def nmcli(self, *words):
        if not self.running:
            raise ExitError(8, "Error: NetworkManager is not running.\n")
        self._catch_up()
        match words:
            case ["--terse", "--escape", "no", "--fields", fields, *what]:
                rows = [[row[name] for name in fields.split(",")] for row in self._rows(what)]
                return "".join(":".join(row) + "\n" for row in rows)
            case ["--escape", "no", "--get-values", "802-11-wireless.ssid", _, "show", *which]:
                return self._find(*which).ssid + "\n"
            case ["radio", "wifi"]:
                return "enabled\n" if self.radio else "disabled\n"
            case ["radio", "wifi", "on"]:
                self.radio = True
            case ["radio", "wifi", "off"]:
                self.radio, self.deaf, self._active, self._trying = False, False, None, None
            case ["connection", "load", path]:
                others = [one for one in self.profiles if one.path != Path(path)]
                self.profiles = [*others, Profile(Path(path))]
            case ["connection", "delete", *which]:
                self.profiles.remove(profile := self._find(*which))
                profile.path.unlink()
            case ["--wait", seconds, "connection", "up", *which]:
                self._up(self._find(*which), int(seconds))
            case _:
                raise AssertionError(f"nmcli {words} is not emulated")
        self._catch_up()
        return ""

    def _rows(self, what):
        if what == ["connection"]:
            return [
                {"UUID": p.uuid, "TYPE": _TYPES[p.kind], "AUTOCONNECT": ("no", "yes")[p.automatic]}
                for p in self.profiles
            ]
        if what == ["device"]:
            devices = [("loopback", "connected (externally)", "lo", "lo")]
            devices += [("ethernet", "connected", name, "Wired: 1") for name in self.cables]
            if self.has_wifi:
                profile = self._trying[0] if self._trying else self._active
                devices += [("wifi", self._state(), "wlan0", profile.name if profile else "")]
            if self.has_modem:
                devices += [("gsm", "connected" if self.dialled else "disconnected", "wdm0", "")]
            fields = ("TYPE", "STATE", "DEVICE", "CONNECTION")
            return [dict(zip(fields, device, strict=True)) for device in devices]
        assert what == ["device", "wifi", "list", "--rescan", "yes"]
        self._clock.sleep(4)
        return [
            {"SIGNAL": str(point.signal), "SECURITY": point.password and "WPA2", "SSID": ssid}
            for ssid, point in self._heard().items()
        ]

    def _state(self):
        if not (self.radio and self.has_country):
            return "unavailable"
        if self._trying:
            stage = "getting IP configuration" if self._trying[1] == NO_ADDRESS else "configuring"
            return f"connecting ({stage})"
        return "connected" if self._active else "disconnected"

    def _heard(self):
        return (
            self.air if self.has_wifi and self._state() != "unavailable" and not self.deaf else {}
        )

    def _find(self, key, value):
        for profile in self.profiles:
            if value == (profile.name if key == "id" else profile.uuid):
                return profile
        raise ExitError(10, f"Error: unknown connection '{value}'.\n")

    def _up(self, profile, wait_s):
        for one in self.profiles:  # nmcli registers as an agent that might know the secrets
            one.blocked = False
        if not (self.has_modem if profile.kind == "gsm" else self._state() != "unavailable"):
            reason = "No suitable device found for this connection (device lo not available)."
        elif profile.kind == "gsm":
            reason, self.dialled = self.modem_fault, not self.modem_fault
        else:
            reason = self._begin(profile)
            self._clock.sleep(min(_TAKES_S[reason] + 0.01, wait_s))
            if _TAKES_S[reason] > wait_s:
                raise ExitError(3, f"Error: Timeout expired ({wait_s} seconds)\n")
            self._catch_up()
        if reason:
            hint = "Hint: use 'journalctl -xe NM_DEVICE=wlan0' to get more details."
            raise ExitError(4, f"Error: Connection activation failed: {reason}\n{hint}\n")

    def _begin(self, profile):
        point = self._heard().get(profile.ssid)
        if profile.keys["wifi"]["mode"] == "ap":
            # With none given it picks one, which may be closed where the station stands.
            reason = None if 1 <= profile.keys["wifi"].getint("channel", 13) <= 11 else NO_HOTSPOT
        elif not point:
            reason = NOT_FOUND
        elif point.password != profile.password or not point.shakes_hands:
            reason = NO_SECRETS
        else:
            reason = None if point.gives_addresses else NO_ADDRESS
        self._active = None
        self._trying = (profile, reason, self._clock.monotonic() + _TAKES_S[reason])
        return reason

    def _catch_up(self):
        if self._trying and self._clock.monotonic() >= self._trying[2]:
            (profile, reason, _), self._trying = self._trying, None
            # No timer lifts this block, whatever `autoconnect-retries` says.
            profile.blocked = reason == NO_SECRETS
            self._active = None if reason else profile
        if self._active not in self.profiles:
            self._active = None
        if self._active and self._active.automatic:
            point = self._heard().get(self._active.ssid)
            if not (point and point.shakes_hands and point.gives_addresses):
                self._active = None
        for profile in self.profiles:
            wanted = profile.automatic and not profile.blocked and profile.ssid in self._heard()
            if wanted and self._state() == "disconnected":
                self._begin(profile)
