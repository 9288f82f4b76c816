"""Why a modem that answers gives no service."""

import re

from station.settings.modem import Modem
from station.text import Text
from station.uplink.failures import ModemError, NoServiceError
from station.uplink.links.modem.at import AtChannel

# By what +CGMI and +CGMM say. One that is not here may well speak the dialect, and gets its try.
_MODELS = {
    r"SIM76\d\d|A76\d\d": ("sim7600", "a7670"),
    r"SIM8\d\d(?!\d)": ("sim800",),
    r"Ai.?Thinker": ("a6",),
    r"SIM70[2789]\d|Quectel": (),
}


def check_make(at: AtChannel, modem: Modem) -> None:
    """Raise `ModemError` if the modem is known not to speak `modem.model`'s dialect."""
    make = _make(at)
    for pattern, models in _MODELS.items():
        if re.search(pattern, make, re.IGNORECASE) and modem.model not in models:
            if not models:
                raise ModemError(_other_make(make))
            raise ModemError(
                Text(
                    "The modem is a “{make}”. Set modem.model to {model}.",
                    make=make,
                    model=models[0],
                )
            )


def no_data_service(at: AtChannel, modem: Modem, refusal: str | None) -> ModemError:
    """`refusal` is the modem's own objection, if it never got as far as the network."""
    if at.ask("+CGATT?") == "0":
        return NoServiceError(
            Text(
                "The mobile network lets the SIM on, but not for data. Ask its operator whether "
                "it has a data plan and credit."
            )
        )
    if refusal:
        make = _make(at)
        if make and not any(re.search(pattern, make, re.IGNORECASE) for pattern in _MODELS):
            refusal = Text("{first} {second}", first=refusal, second=_other_make(make))
        return NoServiceError(refusal)
    if not modem.apn:
        return NoServiceError(
            Text("The mobile network needs an APN. Set modem.apn to the operator's.")
        )
    problem = Text(
        "The mobile network refused the APN “{apn}”. Check modem.apn, its user name and "
        "password, and that the SIM has a data plan.",
        apn=modem.apn,
    )
    cause = at.ask("+CEER")
    if cause and not cause.lower().startswith("no "):  # "No cause information available"
        problem = Text("{problem} The modem reports “{cause}”.", problem=problem, cause=cause)
    return NoServiceError(problem)


def _make(at: AtChannel) -> str:
    return f"{at.ask('+CGMI')} {at.ask('+CGMM')}".strip()


def _other_make(make: str) -> Text:
    return Text(
        "The modem is a “{make}”, whose commands the station does not know. It can serve as a "
        "network interface: connect it by USB, and set modem.model to interface.",
        make=make,
    )
