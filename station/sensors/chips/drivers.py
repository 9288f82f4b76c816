"""The Adafruit drivers that would load Blinka's `digitalio`, imported without it.

They want it only for a type hint. On a Pi it loads a GPIO library, which the bench must not
touch, and raises if there is none.
"""

import sys

_absent = "digitalio" not in sys.modules
if _absent:
    sys.modules["digitalio"] = None  # type: ignore[assignment]
try:
    import adafruit_max31865
    from adafruit_ds3231 import DS3231
    from adafruit_register.i2c_bit import RWBit  # type: ignore[import-untyped]
finally:
    if _absent:
        del sys.modules["digitalio"]

__all__ = ["DS3231", "RWBit", "adafruit_max31865"]
