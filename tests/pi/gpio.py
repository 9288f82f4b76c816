"""The GPIO libraries of a Pi on the bench's pins, each with the habits that its source shows."""

import os
import weakref
from pathlib import Path
from types import ModuleType, SimpleNamespace


class RpiGpio:
    """RPi.GPIO writes to the chip's registers and claims nothing.

    What a test asks of the bench's pins, such as `watch` and `inputs`, is passed on to them.
    """

    def __init__(self, pins, kernel):
        self._pins, self._kernel, self.levels = pins, kernel, pins.levels
        self._mode = None

    def __getattr__(self, name):
        return getattr(self._pins, name)

    def load(self):
        """What importing it does."""

    def end_process(self):
        """The pins stay as they are."""

    def setwarnings(self, on):
        pass

    def setmode(self, mode):
        self._mode = mode

    def setup(self, pin, direction, **how):
        if self._mode != self.BCM:
            raise RuntimeError("Please set pin numbering mode")
        self._claim(pin)
        self._pins.setup(pin, direction, **how)

    def _claim(self, pin):
        pass


class LgpioError(Exception):
    pass


class RpiLgpio(RpiGpio):
    """rpi-lgpio 0.6 on lgpio 0.2.2, as Pi OS ships them. A claimed pin is a descriptor.

    `claims` has those of this process; put a pin in `taken` and another process has it.
    """

    def __init__(self, pins, kernel):
        super().__init__(pins, kernel)
        self.claims, self.taken = {}, set()
        self.lgpio = SimpleNamespace(error=LgpioError, gpio_free=self._free)
        self._chip, self._pwms = 0, weakref.WeakValueDictionary()
        weakref.finalize(self, _free_all, self.claims)

    def load(self):
        os.chdir(os.environ.get("LG_WD", "."))
        Path(".lgd-nfy0").touch()

    def end_process(self):
        _free_all(self.claims)

    def output(self, pin, level):
        if pin not in self.claims:
            raise RuntimeError("The GPIO channel has not been set up as an OUTPUT")
        self._pins.output(pin, level)

    def cleanup(self):
        self.end_process()
        self._pins.cleanup()

    def PWM(self, pin, frequency):
        if pin in self._pwms:
            raise RuntimeError("A PWM object already exists for this GPIO channel")
        self._pwms[pin] = pwm = _LgpioPwm(self, pin, self._pins.PWM(pin, frequency))
        return pwm

    def _claim(self, pin):
        if pin in self.taken:
            raise LgpioError("'GPIO busy'")
        if pin not in self.claims:
            try:
                self.claims[pin] = os.open(self._kernel.path("/dev/gpiochip0"), os.O_RDWR)
            except OSError:
                raise LgpioError("'unexpected error'") from None

    def _free(self, chip, pin):
        if chip != self._chip:
            raise LgpioError("'unknown handle'")
        if pin in self.claims:
            os.close(self.claims.pop(pin))


class _LgpioPwm:
    """It stops once more when it is collected, and stopping claims its pin again."""

    def __init__(self, library, pin, pwm):
        self._library, self._pin, self._pwm = library, pin, pwm
        self.start, self.ChangeDutyCycle = pwm.start, pwm.ChangeDutyCycle

    def stop(self):
        self._library._claim(self._pin)
        self._pwm.stop()

    __del__ = stop


LIBRARIES = {"RPi.GPIO": RpiGpio, "rpi-lgpio": RpiLgpio}


def rpi_package(library):
    """The package from which `library` is imported as `GPIO`."""
    package = ModuleType("RPi")

    def load(name):
        if name != "GPIO":
            raise AttributeError(name)
        library.load()
        package.GPIO = library
        return library

    package.__getattr__ = load
    return package


def gpiod_module():
    """All that Blinka reads of gpiod 2 until one of its own pins is used, which none is."""
    module = ModuleType("gpiod")
    module.__version__ = "2.2.2"
    module.line = SimpleNamespace(Value=SimpleNamespace(INACTIVE=0, ACTIVE=1))
    return module


def _free_all(claims):
    while claims:
        os.close(claims.popitem()[1])
