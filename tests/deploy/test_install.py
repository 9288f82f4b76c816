"""The installer, in a root that debootstrap makes. It needs Debian's mirror and pip's index."""

import json
import os
import re
import shutil
import socket
import subprocess

import pytest

from deploy import helper
from tests.deploy.root import BROKEN_RUN, CHECKOUT, CMDLINE, CONFIG, Root

INSTALL = "/src/deploy/install.sh"
SYSTEM_FILES = ("boot/firmware/config.txt", "boot/firmware/cmdline.txt", "etc/hosts")


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@needs("shellcheck")
def test_shellcheck_passes():
    scripts = ["deploy/install.sh", "deploy/station", "tests/deploy/systemctl"]
    subprocess.run(["shellcheck", *scripts], cwd=CHECKOUT, check=True)


@needs("debootstrap")
@pytest.mark.skipif(os.geteuid() != 0, reason="debootstrap needs root")
@pytest.mark.timeout(1800)
@pytest.mark.long
def test_a_fresh_debian_installs_twice_measures_upgrades_rolls_back_and_uninstalls(tmp_path):
    root = Root(tmp_path / "root")
    try:
        root.bootstrap()
        root.prepare()
        whole_life(root)
    finally:
        shutil.rmtree(root.path, ignore_errors=True)


def whole_life(root):
    imager_leaves_netplan_files(root)
    installs(root)
    networks_are_network_managers_own(root)
    the_gpio_library_that_is_there_stays(root)
    units_are_sound(root)
    network_manager_reads_the_profiles(root)
    root.pretend_to_boot()
    a_second_run_changes_nothing(root)
    measures(root)
    upgrades(root)
    rolls_back(root)
    uninstalls(root)


def readings(root):
    return root.run("station export readings").stdout.splitlines()[1:]


def release(root):
    return (root.path / "opt/station/current").readlink()


def imager_leaves_netplan_files(root):
    root.write("etc/netplan/90-NM-1.yaml", "network: {}\n")
    root.write("run/NetworkManager/system-connections/netplan-wlan0-My%20park.nmconnection", "Park")
    (root.path / "etc/cloud/cloud.cfg.d").mkdir(parents=True)


def networks_are_network_managers_own(root):
    kept = root.path / "etc/NetworkManager/system-connections/imager-wlan0-My%20park.nmconnection"
    assert kept.read_text() == "Park" and kept.stat().st_mode & 0o777 == 0o600
    assert root.run("ls /etc/netplan; ls /var/backups/station/netplan-*").stdout == "90-NM-1.yaml\n"
    assert "config: disabled" in root.read("etc/cloud/cloud.cfg.d/90-station-network.cfg")
    assert "ipv4.route-metric=700" in root.run("NetworkManager --print-config").stdout


def the_gpio_library_that_is_there_stays(root):
    """On an ARM whose apt only says what it is asked for."""
    script = f"""
        dpkg() {{ echo arm64; }}; apt-get() {{ echo "$*" >&2; return 1; }}
        export -f dpkg apt-get; {INSTALL}"""
    assert "python3-rpi.gpio" in root.run(script, status=1).stderr
    control = "Package: python3-rpi-lgpio\nVersion: 0.6\nArchitecture: all\nDescription: none\n"
    root.write("tmp/lgpio/DEBIAN/control", control)
    root.run("dpkg-deb --build /tmp/lgpio; dpkg --install /tmp/lgpio.deb")
    assert "python3-rpi.gpio" not in root.run(script).stderr


def installs(root):
    assert "takes two letters" in root.run(f"{INSTALL} --country", status=2).stderr
    said = root.run(f"{INSTALL} --bench --board").stdout
    assert "http://station.local:8080" in said and "Set-up code: " in said
    assert "only at http://127.0.0.1:8080" in said
    password = re.search(r"password (\w{12}),", said)[1]
    assert password in root.read("var/lib/station/secrets.toml")
    config = root.read("boot/firmware/config.txt").splitlines()
    ours = config[config.index("[all]") :]
    assert {"dtparam=i2c_arm=on", "dtparam=spi=on", "dtoverlay=gpio-poweroff,gpiopin=26"} < {*ours}
    assert "dtparam=uart0_console=on" in config[config.index("[pi5]") : config.index("[all]")]
    assert not any(line.startswith("dtoverlay=i2c-rtc") for line in config)
    assert root.read("boot/firmware/cmdline.txt") == CMDLINE.split(" ", 1)[1]
    assert root.read("etc/hostname") == "station\n"
    assert root.run("systemctl is-enabled station station-helper.socket").stdout == "enabled\n" * 2
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    root.run(f"station config set web.port {port}")


def units_are_sound(root):
    units = "station.service station-helper.socket station-helper@1.service"
    verified = root.run(f"systemd-analyze verify {units}")
    assert verified.stdout + verified.stderr == ""
    root.run("systemd-analyze security --offline=true --threshold=30 station.service")


def network_manager_reads_the_profiles(root):
    for name in (helper.HOTSPOT, "park"):
        written = helper.profile(name, "Sol; ñ", r" a\b #c;d ")
        command = "nmcli --offline connection modify connection.autoconnect-priority 1"
        again = root.run(command, stdin=written).stdout
        assert r"psk=\sa\\b #c;d " in again
        assert "ssid=" + "".join(f"{byte};" for byte in "Sol; ñ".encode()) in again
        assert ("method=shared" in again) == (name == helper.HOTSPOT)
    again = root.run(command, stdin=helper.mobile_profile("m2m.example", "me", r" a\b")).stdout
    assert {"apn=m2m.example", "username=me", r"password=\sa\\b"} < {*again.splitlines()}


def a_second_run_changes_nothing(root):
    files = (*SYSTEM_FILES, "var/lib/station/station.toml", "var/lib/station/secrets.toml")
    before = [release(root), *map(root.read, files)]
    said = root.run(f"{INSTALL}; systemctl stop station.service").stdout
    assert [release(root), *map(root.read, files)] == before
    assert "Building" not in said and "reboot" not in said and "Hotspot" not in said


def measures(root):
    assert readings(root), "the daemon stored no reading"
    reading = json.loads(root.run("cd /root; station measure --bench --json").stdout)
    assert 0.8 < reading["soiling_ratio"] < 1.05
    # A sweep's fit loads the numerical libraries.
    root.run("station --data /var/lib/station/ sweep --bench")
    assert root.run("find /var/lib/station ! -user station").stdout == ""
    assert root.run("find /opt/station ! -type l '(' ! -user root -o -perm /022 ')'").stdout == ""


def upgrades(root):
    root.write("usr/lib/systemd/system.conf.d/40-pi.conf", "[Manager]\nRuntimeWatchdogSec=1m\n")
    assert (watchdog := root.path / "etc/systemd/system.conf.d/90-station.conf").exists()
    old, before = release(root), readings(root)
    package = root.read("src/station/__init__.py")
    root.write(
        "src/station/__init__.py", re.sub(r'__version__ = ".*"', '__version__ = "99.0"', package)
    )
    said = root.run(f"{INSTALL}; systemctl stop station.service").stdout
    assert "station 99.0 is installed" in said and not watchdog.exists()
    assert "99.0" not in root.run(f"{old}/venv/bin/python -I -m station --version").stdout
    assert len(list(root.path.glob("var/backups/station/before-upgrade-*/station.db"))) == 1
    assert {*before} < {*readings(root)}


def rolls_back(root):
    old, before = release(root), readings(root)
    root.write("src/station/cli/operate/run.py", BROKEN_RUN)
    failed = root.run(f"STATION_HEALTH_WAIT_S=30 {INSTALL}", status=1)
    assert "The old one is back, with its data" in failed.stderr
    assert release(root) == old
    assert {*before} < {*readings(root)}


def uninstalls(root):
    listing = "find /var/lib/station -type f -exec sha256sum {} + | sort"
    before = root.run(listing).stdout
    root.run(f"{INSTALL} --uninstall; {INSTALL} --uninstall")
    assert root.run(listing).stdout == before
    assert root.run("find /opt /etc/systemd /usr/local/bin -name '*station*'").stdout == ""
    assert root.read("boot/firmware/config.txt") == CONFIG
