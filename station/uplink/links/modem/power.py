"""Getting a modem to answer, and the ways to restart one that does."""

from contextlib import suppress

from station.buses import Board
from station.clock import Clock
from station.errors import HardwareError
from station.settings.modem import Modem
from station.text import Text
from station.uplink.failures import ModemError
from station.uplink.links.modem.dialect import Dialect
from station.uplink.links.modem.port import NoPortError, Port

_TRIES_IF_ON = 3
_TRIES_AFTER_START = 10
_USB_START_S = 20
# A SIM7600 takes 26 s to leave the network and switch off.
_STOP_S = 30
_RADIO_OFF_S = 5
_RADIO_WAIT_S = 30


def wake(
    dialect: Dialect, modem: Modem, board: Board, clock: Clock, port: Port | None = None
) -> bool:
    """Return once the modem answers, with whether it had to start anew. Raises `ModemError`."""
    if modem.flight_pin is not None:
        # On a HAT the Pi's own pull-ups hold this pin, and the key, until they are driven.
        _press(board, modem.flight_pin, True, 0, clock)
        _press(board, modem.power_key, modem.active_high, 0, clock)
    # The key toggles, so pressing it without asking first could switch the modem off.
    if dialect.at.answers(_TRIES_IF_ON):
        return False
    key, line = (modem.power_key, dialect.power_key_s), (modem.reset, dialect.reset_s)
    # The first press may have switched off a modem that was on and stuck: hence the second.
    for pin, hold_s in (key, line, key):
        pressed = _press(board, pin, modem.active_high, hold_s, clock)
        if pressed and _starts(dialect, clock, port):
            return True
    if port:
        port.open()  # its absence is then the thing to tell
    raise ModemError(
        (port and port.why_silent())
        or Text(
            "The modem does not answer on {port}. Check its supply, its wires and modem.baud.",
            port=modem.port,
        )
    )


def restart_radio(dialect: Dialect, modem: Modem, board: Board, clock: Clock, port: Port) -> None:
    for level in "01":
        with suppress(ModemError):  # `wake` follows each restart, and tells what is wrong
            dialect.at.command(f"+CFUN={level}", wait_s=_RADIO_WAIT_S)
        clock.sleep(_RADIO_OFF_S)


def reset(dialect: Dialect, modem: Modem, board: Board, clock: Clock, port: Port) -> None:
    """By command and by its line: either may be missing."""
    with suppress(ModemError):
        dialect.at.command(dialect.reset_command)
    with suppress(ModemError):
        _press(board, modem.reset, modem.active_high, dialect.reset_s, clock)
    _starts(dialect, clock, port)


def power_cycle(dialect: Dialect, modem: Modem, board: Board, clock: Clock, port: Port) -> None:
    """Off by the key, never by command: a key that is set but not wired would leave it off."""
    if _press(board, modem.power_key, modem.active_high, dialect.power_key_s, clock):
        clock.sleep(_STOP_S)
        if not dialect.at.answers(_TRIES_IF_ON):
            _press(board, modem.power_key, modem.active_high, dialect.power_key_s, clock)
            _starts(dialect, clock, port)
            return
    reset(dialect, modem, board, clock, port)


def _starts(dialect: Dialect, clock: Clock, port: Port | None) -> bool:
    if port is None or not port.on_usb:
        clock.sleep(dialect.start_s)
    else:
        port.close()  # or the port would come back under the next number
        clock.sleep(dialect.start_s)
        for _ in range(_USB_START_S):
            with suppress(NoPortError):
                port.open()
                break
            clock.sleep(1)
    return dialect.at.answers(_TRIES_AFTER_START)


def _press(board: Board, pin: int | None, active_high: bool, hold_s: float, clock: Clock) -> bool:
    """For no time at all, it only drives the pin to its released level."""
    if pin is None:
        return False
    try:
        gpio = board.gpio
    except HardwareError:
        return False  # a modem on a computer's USB port has no keys to press
    pressed, released = (gpio.HIGH, gpio.LOW) if active_high else (gpio.LOW, gpio.HIGH)
    try:
        gpio.setup(pin, gpio.OUT, initial=released)
    except Exception as error:  # each GPIO library has errors of its own
        raise ModemError(
            Text("The modem's pin {pin} cannot be pressed: {reason}.", pin=pin, reason=str(error))
        ) from error
    try:
        gpio.output(pin, pressed if hold_s else released)
        clock.sleep(hold_s)
    finally:
        gpio.output(pin, released)
        board.release([pin])
    return True
