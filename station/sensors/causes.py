"""Tells a fault of the computer from one of the wiring."""

import errno
import os

from station.errors import HardwareError
from station.text import Text

_USED_UP = (errno.EMFILE, errno.ENFILE, errno.ENOMEM)


def failure(advice: Text, error: BaseException | None = None) -> HardwareError:
    """The error for a device that failed: `advice`, unless the computer has run out of something.

    lgpio and pymodbus hide the kernel's error, so a file is opened here to see whether one can be.
    """
    number = getattr(error, "errno", None)
    try:
        os.close(os.open(os.devnull, os.O_RDONLY))
    except OSError as probed:
        number = probed.errno
    return used_up(os.strerror(number)) if number in _USED_UP else HardwareError(advice)


def used_up(reason: str) -> HardwareError:
    return HardwareError(
        Text(
            "The computer has run out of open files, threads or memory ({reason}). The wiring is "
            "not at fault: restart the station.",
            reason=reason,
        )
    )
