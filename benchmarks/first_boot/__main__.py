"""Boots Debian under qemu, installs the station, and checks it under systemd and NetworkManager."""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

from benchmarks.first_boot import image
from benchmarks.first_boot import network_checks as network
from benchmarks.first_boot import station_checks as station
from benchmarks.first_boot.guest import Guest
from benchmarks.first_boot.machine import Machine
from tests.deploy.root import CHECKOUT, copy_sources

_TOOLS = {
    "qemu-system-x86_64": "qemu-system-x86",
    "qemu-img": "qemu-utils",
    "debootstrap": "debootstrap",
    "mke2fs": "e2fsprogs",
}
# By the card that they start from. Each check builds on those before it.
CHECKS = {
    "earlier": (
        network.is_on_wifi_through_netplan,
        station.the_earlier_release_measures,
        station.upgrades_with_its_data,
        station.starts_by_itself_after_a_power_cut,
        network.joins_imagers_network_without_netplan,
        network.a_modem_stick_ranks_below_wifi,
        network.network_manager_gives_up_after_one_handshake,
        station.measures_and_fits_a_curve_in_its_sandbox,
        station.serves_its_page,
        station.is_restarted_by_its_watchdog,
        station.rolls_a_broken_upgrade_back,
        network.the_station_brings_wifi_up_again,
        network.modem_manager_runs_only_for_a_modem_to_dial,
        network.opens_its_hotspot_to_a_phone_despite_the_stick,
        network.joins_from_the_page_after_a_wrong_password,
        network.names_a_failed_handshake_and_recovers,
        station.the_helper_sets_the_clock_and_powers_off,
    ),
    "new": (
        station.installs_on_a_new_card,
        station.measures_and_fits_a_curve_in_its_sandbox,
        station.serves_its_page,
        station.is_restarted_by_its_watchdog,
    ),
}


def _install_tools():
    if missing := [package for tool, package in _TOOLS.items() if not shutil.which(tool)]:
        subprocess.run(["apt-get", "update", "-qq"], check=True)
        subprocess.run(
            ["apt-get", "install", "-y", "--no-install-recommends", *missing], check=True
        )


def _pack_sources(work):
    with tempfile.TemporaryDirectory() as folder, tarfile.open(work / "sources.tar", "w") as tar:
        copy_sources(Path(folder))
        tar.add(folder, ".")
    return work / "sources.tar"


def _try_card(disk):
    """Raises at the first check that fails."""
    work = disk.with_name(f"{disk.name}-run")
    work.mkdir(exist_ok=True)
    guest = Guest(Machine(disk, work, _pack_sources(work)))
    try:
        print(f"The {disk.name} card is up, under {guest.boot().upper()}.", flush=True)
        for check in CHECKS[disk.name]:
            name, began = check.__name__.replace("_", " "), time.monotonic()
            try:
                check(guest)
            except (AssertionError, OSError):
                print(f"  FAILED  {name}\nThe logs are in {work}.", flush=True)
                if not guest.machine.is_off():
                    (work / "journal.log").write_text(guest.run("journalctl --no-pager"))
                raise
            print(f"  ok {time.monotonic() - began:4.0f} s  {name}", flush=True)
    finally:
        guest.machine.pull_plug()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--card", choices=CHECKS, help="only this one (default: both)")
    parser.add_argument("--suite", default="bookworm", choices=("bookworm", "trixie"))
    parser.add_argument("--cache", type=Path, default=CHECKOUT / "build/first-boot")
    args = parser.parse_args()
    if os.geteuid() or platform.machine() != "x86_64" or not shutil.which("apt-get"):
        sys.exit("This needs root, for debootstrap, on Debian for x86-64.")
    _install_tools()
    folder = image.build(args.cache.resolve(), args.suite)
    for card in [args.card] if args.card else CHECKS:
        _try_card(folder / card)


if __name__ == "__main__":
    main()
