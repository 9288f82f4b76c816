"""Unlocking the SIM without ever locking it: three wrong PINs in a row would."""

from pathlib import Path

from station.clock import Clock
from station.folder import write_atomically
from station.text import Text
from station.uplink.failures import ModemError, NoServiceError
from station.uplink.links.modem.at import AtChannel, CommandRefusedError
from station.uplink.links.modem.dialect import Dialect

_ALL_TRIES = 3
_SIM_START_S = 10


def unlock_sim(dialect: Dialect, pin: str, tried_file: Path, clock: Clock) -> None:
    """Return once the SIM is ready, or raise `ModemError`.

    `tried_file` lists the PINs sent since the SIM was last seen ready. It is not in the database,
    which can be restored to an earlier day.
    """
    state = _sim_state(dialect.at, clock)
    if state == "SIM PIN":
        _enter_pin(dialect, pin, tried_file)
        state = _sim_state(dialect.at, clock, leaving="SIM PIN")
    if state == "READY":
        tried_file.unlink(missing_ok=True)
    elif "PUK" in state:
        raise ModemError(
            Text("The SIM is locked after too many wrong PINs. Enter its PUK in a phone.")
        )
    else:
        raise NoServiceError(Text("The modem finds no usable SIM. Check that it is in, and clean."))


def _sim_state(at: AtChannel, clock: Clock, leaving: str = "") -> str:
    state = ""
    for _ in range(_SIM_START_S):
        try:
            state = at.command("+CPIN?", r"\+CPIN: ?(.*)", "OK")[1]
        except CommandRefusedError:
            state = ""  # busy for some seconds after a start
        if state not in ("", "NOT READY", leaving):
            break
        clock.sleep(1)
    return state


def _enter_pin(dialect: Dialect, pin: str, tried_file: Path) -> None:
    if not pin:
        raise ModemError(Text("The SIM asks for a PIN. Set modem.pin."))
    tried = tried_file.read_text(errors="replace").split() if tried_file.exists() else []
    try:
        left = dialect.pin_tries_left()
    except CommandRefusedError:
        left = None
    if left is None:
        left = _ALL_TRIES - len(tried)
    elif left >= _ALL_TRIES:
        tried = []  # a new SIM, or the last try did not count as wrong
    wrong = Text("The SIM's PIN is wrong. Correct modem.pin; this one will not be tried again.")
    if pin in tried:
        raise ModemError(wrong)
    if left <= 1:
        raise ModemError(
            Text(
                "The SIM has one try left for its PIN, and the station will not use it. "
                "Switch the PIN off in a phone."
            )
        )
    # Noted first: after a power cut the try must still count.
    write_atomically(tried_file, "\n".join([*tried, pin]) + "\n", mode=0o600)
    if not dialect.at.attempt(f'+CPIN="{pin}"'):
        raise ModemError(wrong)
