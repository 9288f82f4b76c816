"""The daemon: measures on schedule, uploads, and serves the web page, until it is stopped."""

import argparse
import logging
import threading
from contextlib import AbstractContextManager, suppress

from station.cli.options import add_bench, add_data, data_folder, whole_number
from station.cli.wiring import open_station
from station.folder import DataFolder
from station.memory import share_one_heap
from station.scheduler.context import Station
from station.scheduler.daemon import run_daemon
from station.scheduler.job import Service
from station.scheduler.jobs import JOBS
from station.scheduler.reporting.modbus import ModbusService
from station.scheduler.reporting.upload import UploadService
from station.settings.file import load_settings
from station.webconfig.serving.service import WebService


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data(parser)
    add_bench(parser)
    parser.add_argument(
        "--port",
        metavar="N",
        type=whole_number(0, 65535),
        help="of the web page (default: web.port)",
    )


def run(args: argparse.Namespace) -> None:
    folder = data_folder(args)
    if not folder.path.is_dir():
        load_settings(folder)  # says how to create a station
    share_one_heap()
    with only_daemon(folder), open_station(args, unattended=True) as station:
        serve(station, args.port)


def only_daemon(folder: DataFolder) -> AbstractContextManager[None]:
    """Refuse a second daemon, or a simulation, on one folder."""
    busy = f"A station is already running on {folder.path}. Stop it, or name another folder."
    return folder.lock("daemon", wait_s=0.5, busy=busy)


def serve(station: Station, port: int | None = None) -> None:
    """Run every job and service until Ctrl-C or SIGTERM."""
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("station").setLevel(logging.INFO)
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    with suppress(KeyboardInterrupt):
        run_daemon(station, JOBS, services_of(station, port), threading.Event())


def services_of(station: Station, port: int | None) -> list[Service]:
    return [WebService(station, port), ModbusService(station), UploadService(station)]
