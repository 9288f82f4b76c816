"""A simulated station with three months of history, live, and its web page on this computer.

Without --data nothing is kept. A folder from an earlier demo carries on where it stopped.
"""

import argparse
import socket
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from station.bench.running.demo import demo_settings, filling_history
from station.cli.operate.run import serve
from station.cli.options import whole_number
from station.cli.output import remark
from station.cli.try_out.folder import simulation_folder
from station.cli.wiring import open_station
from station.clock import SystemClock
from station.errors import InputError
from station.settings.model import Settings
from station.settings.web import Web
from station.webconfig.security.access import Access

_LOOPBACK = "127.0.0.1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", metavar="N", type=whole_number(0, 65535), help="default: 8080, or any free one")
    add("--data", metavar="DIR", help="keep the demo in this folder")


def run(args: argparse.Namespace) -> None:
    port = _free_port(args.port)
    with (
        simulation_folder(args, demo_settings(SystemClock().now())) as folder,
        open_station(argparse.Namespace(data=folder.path, bench=True)) as station,
    ):
        station.read_settings = _on_show(station.read_settings)
        code = Access(folder).setup_code()
        threading.Thread(target=_announce, args=(port, code), daemon=True).start()
        with filling_history(station):
            serve(station, port)


def _on_show(read_settings: Callable[[], Settings]) -> Callable[[], Settings]:
    """Open to view, on loopback only. The file is left alone: it may serve a real station later."""

    @lru_cache(maxsize=1)
    def opened(settings: Settings) -> Settings:
        return replace(settings, web=replace(settings.web, public=True, address=_LOOPBACK))

    return lambda: opened(read_settings())


def _free_port(asked: int | None) -> int:
    for port in (Web().port, 0) if asked is None else (asked,):
        try:
            with socket.create_server((_LOOPBACK, port)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            reason = (error.strerror or "").partition(" (")[0]
    raise InputError(f"--port {asked}: {reason}. Name another port, or leave it out.")


def _announce(port: int, code: str | None) -> None:
    """Once the page answers, so that the address works when it is clicked."""
    while True:
        with socket.socket() as probe:
            if probe.connect_ex((_LOOPBACK, port)) == 0:
                break
        time.sleep(0.1)
    url = f"http://{_LOOPBACK}:{port}/"
    print(f"The demo is at {url}", flush=True)
    if code:
        print(f"To try the buttons, choose a password at {url}welcome?code={code}", flush=True)
    remark("Its history fills in while you look. Ctrl-C stops it.")
