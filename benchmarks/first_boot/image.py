"""A Debian disk that looks like a Pi's new card, and holds all that the installer will fetch."""

import hashlib
import shutil
import subprocess
import tomllib
import uuid

from tests.deploy.root import CHECKOUT, SOURCES, Root

# The release that stations in the field would upgrade from.
EARLIER = "8e564ba"
# What Raspberry Pi OS Lite brings and the station meets, then what the checks need.
INSTALLED = """
    linux-image-amd64 systemd-sysv systemd-timesyncd udev kmod dbus sudo python3-venv
    python3-urllib3 ca-certificates network-manager wpasupplicant wireless-regdb modemmanager
    netplan.io qemu-guest-agent hostapd iw iproute2 procps busybox
"""
# Left in apt's cache, for the installer to install.
FETCHED = "curl openssl avahi-daemon dnsmasq-base python3-libgpiod"
FILES = {
    "etc/hosts": "127.0.0.1\tlocalhost\n127.0.1.1\traspberrypi\n",
    "etc/resolv.conf": "",
    "etc/fstab": "/dev/vda / ext4 defaults,noatime 0 0\n",
    "etc/pip.conf": "[global]\nno-index = true\nfind-links = /wheels\n",
    "etc/apt/apt.conf.d/90-offline": 'Acquire::Retries "0";\n',
    # The checks reach the page through this card. The station must not take it for a cable.
    "etc/NetworkManager/conf.d/checks.conf": "[keyfile]\nunmanaged-devices=driver:virtio_net\n",
}


def build(cache, suite):
    """The folder with the kernel and the disks `new` and `earlier`. Only stale steps are done."""
    folder = cache / suite
    root = Root(folder / "root")
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
    wheels = [*project["project"]["dependencies"], *project["build-system"]["requires"]]
    steps = [
        ("Debian", suite, lambda: _bootstrap(root, suite)),
        ("packages", (INSTALLED, FETCHED), lambda: _add_packages(root)),
        ("wheels", wheels, lambda: _add_wheels(root, wheels)),
        ("new card", FILES, lambda: _pack_new(root, folder)),
        ("earlier release", EARLIER, lambda: _pack_earlier(root, folder)),
    ]
    digest = hashlib.sha256()
    for name, inputs, step in steps:
        digest.update(repr(inputs).encode())
        stamp = folder / f"{name}.done"
        if not stamp.exists() or stamp.read_text() != digest.hexdigest():
            print(f"Building the image: {name}", flush=True)
            stamp.unlink(missing_ok=True)
            step()
            stamp.write_text(digest.hexdigest())
    return folder


def _bootstrap(root, suite):
    shutil.rmtree(root.path, ignore_errors=True)
    root.path.mkdir(parents=True)
    root.bootstrap(suite)


def _add_packages(root):
    root.prepare()
    root.write("etc/initramfs-tools/conf.d/small", "MODULES=list\n")
    root.write("etc/initramfs-tools/modules", "virtio_pci\nvirtio_blk\next4\ncrc32c\n")
    install = "apt-get install -qq --yes --no-install-recommends -o Dpkg::Options::=--force-confold"
    root.run(
        f"export DEBIAN_FRONTEND=noninteractive; apt-get update -qq; "
        f"{install} {' '.join(INSTALLED.split())}; apt-get clean; "
        f"{install} --download-only {FETCHED}"
    )


def _add_wheels(root, wheels):
    (root.path / "etc/pip.conf").unlink(missing_ok=True)
    root.prepare()
    root.run(
        "python3 -m venv --clear /var/tmp/pip; /var/tmp/pip/bin/pip download --quiet "
        "--no-cache-dir --prefer-binary --dest /wheels -r /dev/stdin; rm -r /var/tmp/pip",
        stdin="\n".join(wheels),
    )


def _pack_new(root, folder):
    for name, text in FILES.items():
        root.write(name, text)
    root.write("etc/machine-id", f"{uuid.uuid4().hex}\n")
    (root.path / "usr/sbin/policy-rc.d").unlink(missing_ok=True)
    shutil.rmtree(root.path / "src", ignore_errors=True)
    for name in ("vmlinuz", "initrd.img"):
        shutil.copy(max(root.path.glob(f"boot/{name}-*")), folder / name)
    _pack(root, folder / "new")


def _pack_earlier(new, folder):
    """Its own installer runs here, and not in the guest, where that takes ten times as long."""
    root = Root(folder / "earlier-root")
    shutil.rmtree(root.path, ignore_errors=True)
    subprocess.run(["cp", "-a", new.path, root.path], check=True)
    archive = ["git", "archive", "--prefix=src/", "-o", root.path / "src.tar", EARLIER, *SOURCES]
    subprocess.run(archive, cwd=CHECKOUT, check=True)
    root.write("usr/sbin/policy-rc.d", "#!/bin/sh\nexit 101\n").chmod(0o755)
    root.run(
        "unset PIP_FIND_LINKS; cd /; tar xf src.tar; src/deploy/install.sh --bench; "
        "rm -r src src.tar usr/sbin/policy-rc.d"
    )
    _pack(root, folder / "earlier")
    shutil.rmtree(root.path)


def _pack(root, disk):
    with disk.open("wb") as file:
        file.truncate(6 << 30)
    subprocess.run(["mke2fs", "-qt", "ext4", "-d", root.path, disk], check=True)
