"""Starts a measuring station and kills it, over and over. Run by test_daemon.py.

Forking spares each of the hundreds of lives the time that its imports take.
"""

import json
import os
import random
import signal
import sys
import time
from argparse import Namespace

import station.bench.running.wiring  # noqa: F401
from station.cli.operate.run import only_daemon
from station.cli.wiring import open_station
from station.scheduler.measuring.measure import measure


def live(args, pipe):
    with open_station(args) as station, only_daemon(station.folder):
        while True:
            reading = measure(station)
            os.write(pipe, json.dumps([reading.isc_ref, reading.isc_test]).encode() + b"\n")


def main(data, kills):
    dice, args = random.Random(1), Namespace(data=data, bench=True)
    for life in range(int(kills)):
        reader, writer = os.pipe()
        if not (child := os.fork()):
            live(args, writer)
        os.close(writer)
        with os.fdopen(reader) as committed:
            # Every other life is killed in its stride; the rest as it starts, or is first created.
            if life % 2:
                print(committed.readline(), end="", flush=True)
            time.sleep(dice.uniform(0, 0.04))
            os.kill(child, signal.SIGKILL)
            print(committed.read(), end="", flush=True)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


if __name__ == "__main__":
    main(*sys.argv[1:])
