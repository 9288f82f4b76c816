"""Text messages, in the GSM alphabet (3GPP TS 23.038)."""

import string
import textwrap
import unicodedata

from station.settings.notify import phone_number
from station.text import Text
from station.uplink.failures import ModemError
from station.uplink.links.modem.at import AtChannel, CommandRefusedError

_LENGTH = 160
_MOST_PARTS = 4
_SEND_WAIT_S = 60
_END = b"\x1a"
_AS_IN_ASCII = frozenset(string.ascii_letters + string.digits + " !\"#%&'()*+,-./:;<=>?")
# Only codes that are printable in ASCII: a modem may take the others for editing keys.
_SPELLED = {
    "¡": "@",
    "Ñ": "]",
    "Ü": "^",
    "¿": "`",
    "ñ": "}",
    "ü": "~",
    "@": "(at)",
    "$": "USD",
    "€": "EUR",
    "±": "+/-",
    "Ω": "ohm",
    "°": "",
    **dict.fromkeys("_−–—", "-"),
    **dict.fromkeys("“”«»", '"'),
    **dict.fromkeys("`‘’", "'"),
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
}


def needs_a_port() -> Text:
    return Text(
        "A modem that is only a network interface sends no SMS. If it has a serial port too, set "
        "modem.model and modem.port."
    )


def sms_parts(text: str) -> list[bytes]:
    """`text` as one message or several, with the nearest letter for any the alphabet lacks."""
    coded = "".join(map(_coded, " ".join(unicodedata.normalize("NFC", text).split())))
    parts = textwrap.wrap(coded, _LENGTH, max_lines=_MOST_PARTS, placeholder="...")
    return [part.encode("ascii") for part in parts]


def _coded(character: str) -> str:
    if character in _SPELLED:
        return _SPELLED[character]
    plain = unicodedata.normalize("NFKD", character)
    return "".join(letter for letter in plain if letter in _AS_IN_ASCII) or "?"


def send_text(at: AtChannel, number: str, text: str) -> None:
    """Return once the network has taken the message, or raise `ModemError`."""
    number = phone_number(number)
    try:
        at.command("+CMGF=1")
        at.attempt('+CSCS="GSM"')
        for part in sms_parts(text):
            at.submit(f'+CMGS="{number}"', part + _END, r"\+CMGS:.*", "OK", wait_s=_SEND_WAIT_S)
    except CommandRefusedError as error:
        raise ModemError(
            Text(
                "The SMS was not sent ({reply}). Check the number, the SIM's credit, and that "
                "its plan has SMS.",
                reply=error.reply[:60],
            )
        ) from None
