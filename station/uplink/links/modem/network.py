"""What every modem tells of its network in the same words (3GPP TS 27.007)."""

import re
from datetime import UTC, datetime, timedelta

from station.clock import Clock
from station.text import Text
from station.uplink.failures import NoServiceError
from station.uplink.links.modem.at import AtChannel, CommandRefusedError
from station.uplink.links.modem.dialect import Dialect

_HOME, _DENIED, _ROAMING = "1", "3", "5"
_FLIGHT_MODE = "4"
_SEARCH_S = 90
_POLL_S = 2
# A modem that was told no time counts from its maker's date: 2000, 2004, 1970, 1980 and the like.
_BELIEVABLE_YEARS = range(25, 70)


def registration(dialect: Dialect) -> set[str]:
    """The state of each kind of registration, up to the first that is good."""
    states = set()
    for command in dialect.registration_commands:
        try:
            # Two numbers: the unasked line of the same name has one.
            reply = dialect.at.command(f"{command}?", rf"\{command}: ?\d,(\d+).*", "OK")
        except CommandRefusedError:
            continue
        states.add(reply[1])
        if is_registered(states):
            break
    return states


def is_registered(states: set[str]) -> bool:
    return bool(states & {_HOME, _ROAMING})


def await_registration(dialect: Dialect, clock: Clock) -> None:
    for _ in range(max(1, round(_SEARCH_S * dialect.at.patience / _POLL_S))):
        if is_registered(states := registration(dialect)):
            return
        clock.sleep(_POLL_S)
    if dialect.at.ask("+CFUN?") == _FLIGHT_MODE:
        raise NoServiceError(
            Text("The modem is in flight mode. Pull its flight jumper, or set modem.flight_pin.")
        )
    if _DENIED in states:
        raise NoServiceError(
            Text(
                "The mobile network turns the SIM away. Check modem.apn, and ask the operator "
                "whether the SIM is active."
            )
        )
    raise NoServiceError(
        Text("The modem finds no mobile network. Check its antenna, and the coverage there.")
    )


def signal_dbm(at: AtChannel) -> int | None:
    try:
        level = int(at.command("+CSQ", r"\+CSQ: ?(\d+),.*", "OK")[1])
    except CommandRefusedError:
        return None
    return -113 + 2 * level if level <= 31 else None


def read_network_time(at: AtChannel) -> datetime | None:
    try:
        return parse_network_time(at.command("+CCLK?", r"\+CCLK: ?(.*)", "OK")[1])
    except CommandRefusedError:
        return None


def parse_network_time(text: str) -> datetime | None:
    """UTC from `"yy/MM/dd,hh:mm:ss±zz"`: local time, and its zone in quarters of an hour."""
    match = re.fullmatch(r'"?(\d\d)/(\d\d)/(\d\d),(\d\d):(\d\d):(\d\d)([+-]\d\d?)"?', text)
    if not match:
        return None
    year, month, day, hour, minute, second, quarters = map(int, match.groups())
    if year not in _BELIEVABLE_YEARS or abs(quarters) > 56:
        return None
    try:
        local = datetime(2000 + year, month, day, hour, minute, second, tzinfo=UTC)
    except ValueError:
        return None
    return local - timedelta(minutes=15 * quarters)
