"""The station's only way to act as root: set the clock, power off, and work the networks.

systemd starts it for each connection to /run/station-helper.sock. It reads one line of JSON,
{"act": ..., ...}, and answers {"result": ...} or {"error": "why"}. It uses the standard library
alone, takes no path or command from its caller, and reads nothing that the station can write.
An act keeps its name, arguments and result for good: around an upgrade, releases can meet.
"""

import fcntl
import json
import os
import subprocess
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

PROFILES = Path("/etc/NetworkManager/system-connections")
INSTALLING = Path("/run/station-install.lock")
INTERFACES = Path("/sys/class/net")
HOTSPOT = "station-hotspot"
MOBILE = "station-mobile"
# Of modems that NetworkManager takes for Ethernet. system/modems.conf names the same.
MODEM_DRIVERS = ("cdc_ether", "cdc_ncm", "rndis_host")
_ETHERNET_MAKERS = ("0bda", "0b95")  # Realtek and ASIX, whose adapters can use those drivers too
_YEAR_2020, _YEAR_2070 = 1_577_836_800, 3_155_760_000
_JOIN_S = 45


class RefusedError(Exception):
    """Its message goes back to the station, so it must hold no password."""


def set_clock(seconds: float) -> None:
    if not isinstance(seconds, int | float) or not _YEAR_2020 <= seconds < _YEAR_2070:
        raise RefusedError("the time must lie between the years 2020 and 2070.")
    time.clock_settime(time.CLOCK_REALTIME, seconds)


def power_off() -> None:
    with suppress(FileNotFoundError), INSTALLING.open() as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RefusedError("the installer is at work.") from None
    _run("systemctl", "poweroff", "--no-block")


def network_state(cables: bool = True) -> str:
    devices = _table("TYPE,STATE,DEVICE,CONNECTION", "device")
    if all(kind != "wifi" for kind, *_ in devices):
        return "absent"
    if any(name == HOTSPOT for *_, name in devices):
        return "hotspot"
    for kind, state, device, _ in devices:
        counts = kind == "wifi" or (cables and kind == "ethernet" and not _is_modem(device))
        if counts and state.startswith("connected"):
            return "connected"
    return "searching" if _run("nmcli", "radio", "wifi").strip() == "enabled" else "off"


def _is_modem(interface: str) -> bool:
    device = INTERFACES / interface / "device"
    with suppress(OSError):
        if (device / "../idVendor").read_text().strip() in _ETHERNET_MAKERS:
            return False
    return (device / "driver").resolve().name in MODEM_DRIVERS


def radio(on: bool) -> None:
    _run("nmcli", "radio", "wifi", "on" if on is True else "off")
    # The device takes a moment to appear, and refuses everything until then.
    for _ in range(20 if on is True else 0):
        if ["wifi", "unavailable"] not in _table("TYPE,STATE", "device"):
            return
        time.sleep(0.5)
    if on is True:
        raise RefusedError("WiFi is blocked. Set its country with `sudo raspi-config`.")


def scan() -> list[tuple[str, int, bool]]:
    rows = _table("SIGNAL,SECURITY,SSID", "device", "wifi", "list", "--rescan", "yes")
    return [
        (ssid, int(signal), kind not in ("", "--"))
        for signal, kind, ssid in rows
        if signal.isdecimal()
    ]


def join(ssid: str, password: str) -> None:
    """A new profile is tried first, so a mistyped password never replaces one that works."""
    _check(ssid, password)
    family = f"station-wifi-{ssid.encode().hex()}"
    earlier = list(PROFILES.glob(f"{family}-*.nmconnection"))
    name = f"{family}-{uuid.uuid4().hex[:8]}"
    radio(True)
    close_hotspot()
    try:
        _save(name, profile(name, ssid, password))
        _activate("wifi", "id", name)
    except (RefusedError, subprocess.TimeoutExpired):
        _forget(name)
        raise
    for path in earlier:
        _forget(path.stem)


def rejoin(attempt: int) -> bool:
    """Bring up a saved network that is in range, each attempt the next. False if none is saved.

    After one failed handshake NetworkManager waits for a new password, and tries no more.
    """
    ssid_of = ("nmcli", "--escape", "no", "--get-values", "802-11-wireless.ssid", "connection")
    saved = {
        key: _run(*ssid_of, "show", "uuid", key).removesuffix("\n")
        for key, kind, wanted in _table("UUID,TYPE,AUTOCONNECT", "connection")
        if (kind, wanted) == ("802-11-wireless", "yes")
    }
    if not saved:
        return False
    radio(True)
    heard = {ssid for ssid, _, _ in scan()}
    near = sorted(key for key, ssid in saved.items() if ssid in heard)
    if network_state(cables=False) == "searching":  # the scan may have been enough
        if not near:
            raise RefusedError("no saved network is in range.")
        _activate("wifi", "uuid", near[attempt % len(near)])
    return True


def open_hotspot(ssid: str, password: str) -> None:
    _check(ssid, password)
    if not password:
        raise RefusedError("the hotspot needs a password.")
    radio(True)
    _save(HOTSPOT, profile(HOTSPOT, ssid, password))
    _activate("wifi", "id", HOTSPOT)


def close_hotspot() -> None:
    _forget(HOTSPOT)


def set_mobile(apn: str, username: str, password: str) -> None:
    """Keep the profile that dials a QMI or MBIM modem; with no APN, keep none."""
    if not all(text.isprintable() for text in (apn, username, password)):
        raise RefusedError("an APN and its login are plain text.")
    path = PROFILES / f"{MOBILE}.nmconnection"
    keyfile = mobile_profile(apn, username, password) if apn else None
    if keyfile != (path.read_text("utf-8", "replace") if path.exists() else None):
        _forget(MOBILE)
        if keyfile:
            _save(MOBILE, keyfile)
    elif keyfile:  # the last try may have got no further than the file
        _run("nmcli", "connection", "load", str(path))
    # ModemManager takes the ports of every modem that it finds, so it runs only to dial one.
    needed = ["gsm"] in _table("TYPE", "connection")
    unit = "ModemManager.service"
    state = _run("systemctl", "show", "--property=LoadState", "--value", unit).strip()
    if state == "loaded" and not needed:
        _run("systemctl", "mask", "--now", unit)
    elif state in ("loaded", "masked") and needed:
        if state == "masked":
            _run("systemctl", "unmask", unit)
        _run("systemctl", "start", "--no-block", unit)
    elif state == "not-found" and apn:
        raise RefusedError("ModemManager is not installed. Run deploy/install.sh.")


def connect_mobile() -> None:
    for _ in range(_JOIN_S // 3):  # after a boot, ModemManager is slow to find the modem
        devices = _table("TYPE,STATE,DEVICE", "device")
        for kind, state, device in devices:
            # A stick that dials by itself needs no APN, but may have been given one.
            if state == "connected" and (kind == "gsm" or _is_modem(device)):
                return
        if any(kind == "gsm" for kind, _, _ in devices):
            break
        time.sleep(3)
    _activate("gsm", "id", MOBILE)


def mobile_profile(apn: str, username: str, password: str) -> str:
    """It has no PIN: a wrong one would be tried at each boot, and lock the SIM at the third."""
    lines = [*_heading(MOBILE), "type=gsm", "autoconnect-retries=0", "metered=1"]
    lines += ["[gsm]", f"apn={_escaped(apn)}"]
    if username:
        lines += [f"username={_escaped(username)}"]
    lines += [f"password={_escaped(password)}" if password else "password-flags=4"]  # none needed
    lines += ["[ipv4]", "method=auto", "dns-priority=200"]
    lines += ["[ipv6]", "method=auto", "dns-priority=200"]
    return "\n".join(lines) + "\n"


def profile(name: str, ssid: str, password: str) -> str:
    """A keyfile, as in nm-settings-keyfile(5). On a command line, anyone could see the password."""
    hotspot = name == HOTSPOT
    lines = _heading(name)
    lines += ["type=wifi", "autoconnect=false" if hotspot else "autoconnect-retries=0"]
    lines += ["[wifi]", "ssid=" + "".join(f"{byte};" for byte in ssid.encode())]
    if hotspot:
        # Left to itself NetworkManager may pick channel 13, which the radio or a phone may not use.
        lines += ["mode=ap", "band=bg", "channel=6"]
    else:
        # `hidden` asks for the network by name, which finds it with no fresh scan too.
        lines += ["mode=infrastructure", "hidden=true"]
    if password:
        lines += ["[wifi-security]", "key-mgmt=wpa-psk", f"psk={_escaped(password)}"]
    if hotspot:
        # WPA2 alone, and no protected management frames, which the Pi's chip fails at.
        lines += ["proto=rsn;", "pairwise=ccmp;", "group=ccmp;", "pmf=1"]
        lines += ["[ipv4]", "method=shared", "address1=10.42.0.1/24", "[ipv6]", "method=disabled"]
    return "\n".join(lines) + "\n"


def _heading(name: str) -> list[str]:
    return ["[connection]", f"id={name}", f"uuid={uuid.uuid5(uuid.NAMESPACE_OID, name)}"]


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace(" ", "\\s")


def _check(ssid: object, password: object) -> None:
    if not (isinstance(ssid, str) and ssid.isprintable() and 1 <= len(ssid.encode()) <= 32):
        raise RefusedError("a network's name has 1 to 32 bytes.")
    if not (isinstance(password, str) and password.isprintable()) or (
        password and not 8 <= len(password.encode()) <= 63
    ):
        raise RefusedError("a WiFi password has 8 to 63 bytes.")


def _save(name: str, keyfile: str) -> None:
    path = PROFILES / f"{name}.nmconnection"
    handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with os.fdopen(handle, "w", encoding="utf-8") as file:
        file.write(keyfile)
        file.flush()
        os.fsync(handle)
    _run("nmcli", "connection", "load", str(path))


def _activate(kind: str, *which: str) -> None:
    try:
        _run("nmcli", "--wait", str(_JOIN_S), "connection", "up", *which)
    except RefusedError:
        # nmcli stops waiting before DHCP does, and says only that.
        if [kind, "connecting (getting IP configuration)"] in _table("TYPE,STATE", "device"):
            raise RefusedError("IP configuration took too long.") from None
        raise


def _forget(name: str) -> None:
    with suppress(RefusedError):  # there is none
        _run("nmcli", "connection", "delete", "id", name)
    (PROFILES / f"{name}.nmconnection").unlink(missing_ok=True)


def _table(fields: str, *words: str) -> list[list[str]]:
    """Only the last field may hold a colon. Lines that a strange name has broken are dropped."""
    text = _run("nmcli", "--terse", "--escape", "no", "--fields", fields, *words)
    rows = [line.split(":", fields.count(",")) for line in text.split("\n")]
    return [row for row in rows if len(row) == fields.count(",") + 1]


def _run(*command: str) -> str:
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        timeout=_JOIN_S + 15,
        env=os.environ | {"LC_ALL": "C.UTF-8"},
    )
    if done.returncode:
        lines = done.stderr.splitlines()
        errors = [line for line in lines if line.startswith(("Error: ", "Failed to ", "Call to "))]
        raise RefusedError(errors[0].removeprefix("Error: ") if errors else f"{command[0]} failed.")
    return done.stdout


ACTS: dict[str, Callable[..., object]] = {
    "set-clock": set_clock,
    "power-off": power_off,
    "network-state": network_state,
    "wifi-state": lambda: network_state(cables=False),
    "radio": radio,
    "scan": scan,
    "join": join,
    "open-hotspot": open_hotspot,
    "close-hotspot": close_hotspot,
    "rejoin": rejoin,
    "set-mobile": set_mobile,
    "connect-mobile": connect_mobile,
}


def answer(line: bytes) -> dict[str, object]:
    try:
        request = json.loads(line)
        return {"result": ACTS[request.pop("act")](**request)}
    except RefusedError as error:
        return {"error": str(error)}
    except subprocess.TimeoutExpired:
        return {"error": "it took too long."}
    except OSError as error:
        return {"error": f"{error.filename or 'the system'}: {error.strerror}."}
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        return {"error": "the helper does not know this request."}


if __name__ == "__main__":
    print(json.dumps(answer(sys.stdin.buffer.readline(2048))))
