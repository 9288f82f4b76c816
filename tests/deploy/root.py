"""A fresh Debian root, made to look like a Pi's card."""

import os
import shutil
import ssl
import subprocess
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
SOURCES = ("station", "deploy", "pyproject.toml", "README.md", "LICENSE")
CONFIG = "dtparam=audio=on\ndtoverlay=i2c-rtc,ds3231\n\n[cm4]\notg_mode=1\n"
CMDLINE = "console=serial0,115200 console=tty1 root=PARTUUID=0a1b2c3d-02 rootwait\n"
# A release that spoils the database as a migration would, and then cannot start.
BROKEN_RUN = """
import sqlite3
def add_arguments(parser):
    parser.add_argument("--bench", action="store_true")
def run(args):
    with sqlite3.connect("/var/lib/station/station.db") as db:
        db.execute("DELETE FROM readings")
    return 1
"""


def apt_mirror():
    command = ["apt-get", "indextargets", "--format", "$(REPO_URI)", "--no-release-info"]
    listed = subprocess.check_output([*command, "Release: bookworm", "Component: main"], text=True)
    return listed.split()[:1]


def copy_sources(to):
    for name in SOURCES:
        if (CHECKOUT / name).is_dir():
            ignore = shutil.ignore_patterns("__pycache__")
            shutil.copytree(CHECKOUT / name, to / name, ignore=ignore, dirs_exist_ok=True)
        else:
            shutil.copy(CHECKOUT / name, to)


class Root:
    def __init__(self, path):
        self.path = path

    def bootstrap(self, suite="bookworm"):
        command = ["debootstrap", "--variant=minbase", suite, self.path, *apt_mirror()]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)

    def prepare(self):
        self.write("boot/firmware/config.txt", CONFIG)
        self.write("boot/firmware/cmdline.txt", CMDLINE)
        self.write("etc/hostname", "raspberrypi\n")
        self.write("etc/dpkg/dpkg.cfg.d/quick", "force-unsafe-io\n")
        self.write("usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n").chmod(0o755)
        # Packages must be reached in the same way as from outside.
        for name in ("etc/hosts", "etc/resolv.conf", "etc/pip.conf"):
            if Path("/", name).exists():
                self.write(name, Path("/", name).read_text())
        authorities = os.environ.get("PIP_CERT") or ssl.get_default_verify_paths().cafile
        self.write("etc/outside.crt", Path(authorities).read_text())
        copy_sources(self.path / "src")

    def pretend_to_boot(self):
        (self.path / "run/systemd/system").mkdir(parents=True, exist_ok=True)
        shutil.copy(Path(__file__).with_name("systemctl"), self.path / "usr/local/bin")

    def write(self, name, text):
        path = self.path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def read(self, name):
        return (self.path / name).read_text()

    def run(self, script, status=0, stdin=""):
        """In namespaces of its own, so that no process, mount or host name outlasts it."""
        passed = {
            name: value
            for name, value in os.environ.items()
            if name.startswith("PIP_") or name.lower().endswith("_proxy")
        }
        path = "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
        apart = ["--mount", "--uts", "--pid", "--fork", "--kill-child"]
        done = subprocess.run(
            ["unshare", *apart, "sh", "-ec", _ENTER, "sh", self.path, script],
            env=passed | {"PATH": path, "PIP_CERT": "/etc/outside.crt", "LANG": "C.UTF-8"},
            input=stdin,
            capture_output=True,
            text=True,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done


_ENTER = 'mount -t proc proc "$1/proc"; exec chroot "$1" bash -ec "$2"'
