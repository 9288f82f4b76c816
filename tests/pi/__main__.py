"""The `station` command in a process that is a Pi from its start: `python -m tests.pi --help`."""

import argparse
import sys
from datetime import UTC, datetime

from station.bench.field.world import NoonWorld
from station.bench.pi.board import BenchBoard
from station.bench.pi.host import BenchHost
from station.clock import VirtualClock
from station.settings.model import Settings
from tests.pi.gpio import LIBRARIES, gpiod_module, rpi_package
from tests.pi.kernel import MODELS, Kernel, be_a_pi


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("library", choices=LIBRARIES)
    parser.add_argument("gpiod", choices=("gpiod", "no-gpiod"))
    parser.add_argument("words", nargs=argparse.REMAINDER)
    args = parser.parse_args()

    settings, noon = Settings(), datetime(2026, 3, 14, 16, 30, tzinfo=UTC)
    clock = VirtualClock(noon)
    bench = BenchBoard(settings, NoonWorld(settings, 1, noon), clock, 1)
    kernel = Kernel(bench.open_i2c(), bench.open_spi())
    be_a_pi(args.model)
    sys.modules["RPi.GPIO"] = library = LIBRARIES[args.library](bench.gpio, kernel)
    sys.modules["RPi"] = rpi = rpi_package(library)
    sys.modules["gpiod"] = gpiod_module() if args.gpiod == "gpiod" else None

    from station.cli import main, wiring
    from station.sensors import pi

    pi.PiBoard.devices = kernel.dev
    if not {"--bench", "demo"} & set(args.words):
        wiring.SystemClock, pi.PiHost = lambda: clock, lambda: BenchHost(clock)
    with kernel.serving():
        status = main.main(args.words)

    from adafruit_blinka.agnostic import board_id

    used = "GPIO" in vars(rpi) or "microcontroller" in sys.modules or "digitalio" in sys.modules
    print(f"{board_id}: pins {'used' if used else 'untouched'}", file=sys.stderr)
    return status


if __name__ == "__main__":
    sys.exit(main())
