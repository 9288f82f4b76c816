"""The image under qemu. The guest has no way out; one port of this computer's loopback leads in."""

import base64
import json
import os
import shlex
import socket
import subprocess
import time
from contextlib import suppress

_KERNEL = "root=/dev/vda rw console=ttyS0 net.ifnames=0 mitigations=off quiet"
# Or it would take qemu's stick before cdc_ether does.
_KERNEL += " modprobe.blacklist=cdc_subset"
GUEST_ADDRESS = "10.0.2.15"


class Machine:
    """`work` holds what the guest writes, so that the image stays new. `sources` is a tar file."""

    def __init__(self, disk, work, sources):
        self._image, self._work, self._sources = disk.parent, work, sources
        self._qemu = self._agent = None
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]
        overlay = ["-f", "qcow2", "-F", "raw", "-b", disk, work / "card"]
        subprocess.run(["qemu-img", "create", "-q", *overlay], check=True)

    def start(self):
        """With KVM, unless that has failed here before: some hosts offer one that runs nothing."""
        no_kvm = self._image / "no-kvm"
        if os.access("/dev/kvm", os.W_OK) and not no_kvm.exists():
            with suppress(TimeoutError):
                return self._start("kvm", 45)
            no_kvm.touch()
        return self._start("tcg", 600)

    def _start(self, accelerator, wait_s):
        work, page = self._work, f"tcp:127.0.0.1:{self.port}-{GUEST_ADDRESS}:8080"
        options = {
            "-accel": [accelerator],
            "-cpu": ["Nehalem"],  # the oldest that NumPy's wheels run on
            "-m": ["1024"],
            "-smp": ["2"],
            "-display": ["none"],
            "-kernel": [self._image / "vmlinuz"],
            "-initrd": [self._image / "initrd.img"],
            "-append": [_KERNEL],
            "-serial": [f"file:{work}/console.log"],
            "-drive": [
                f"file={work}/card,if=virtio,cache=unsafe",
                f"file={self._sources},if=virtio,format=raw,readonly=on",
            ],
            "-netdev": [
                f"user,id=page,restrict=on,hostfwd={page}",
                "user,id=stick,restrict=on,net=192.168.8.0/24",
            ],
            "-chardev": [f"socket,id=agent,path={work}/agent,server=on,wait=off"],
            "-device": [
                "virtio-net-pci,netdev=page,romfile=",
                "virtio-rng-pci",
                "qemu-xhci",
                "usb-net,netdev=stick",  # to Linux, a modem in ECM mode
                "virtio-serial-pci",
                "virtserialport,chardev=agent,name=org.qemu.guest_agent.0",
            ],
        }
        words = [word for flag, values in options.items() for v in values for word in (flag, v)]
        with (work / "qemu.log").open("w") as log:
            self._qemu = subprocess.Popen(
                ["qemu-system-x86_64", "-nodefaults", *words], stdin=subprocess.DEVNULL, stderr=log
            )
        give_up = time.monotonic() + wait_s
        while time.monotonic() < give_up and self._qemu.poll() is None:
            with suppress(OSError, ValueError):
                self._ask("guest-ping", wait_s=5)
                return accelerator
            time.sleep(1)
        self.pull_plug()
        raise TimeoutError(f"The guest did not start. See the logs in {self._work}.")

    def pull_plug(self):
        if self._qemu:
            self._qemu.kill()
            self._qemu.wait()

    def is_off(self):
        return self._qemu.poll() is not None

    def run(self, script, status=0):
        """What a bash script prints, as root. With `status=None` it may fail."""
        started = self._ask(
            "guest-exec",
            path="/bin/bash",
            arg=["-ec", f"exec 2>&1; {script}"],
            env=["PATH=/usr/local/bin:/usr/sbin:/usr/bin", "LANG=C.UTF-8", "HOME=/root"],
            **{"capture-output": True},
        )
        pause_s = 0.2
        while not (done := self._ask("guest-exec-status", pid=started["pid"]))["exited"]:
            time.sleep(pause_s := min(pause_s * 1.3, 3))  # each look costs the guest a log line
        said = base64.b64decode(done.get("out-data", "")).decode(errors="replace").strip()
        assert status in (None, done.get("exitcode")), f"{script}\n{said}"
        return said

    def write(self, path, text, mode="600"):
        self.run(f"install -D -m {mode} <(printf %s {shlex.quote(text)}) {path}")

    def _ask(self, command, wait_s=300, **arguments):
        with socket.socket(socket.AF_UNIX) as line:
            line.settimeout(wait_s)
            line.connect(str(self._work / "agent"))
            mark = time.monotonic_ns()
            request = {"execute": command, "arguments": arguments, "id": mark}
            line.sendall(json.dumps(request).encode() + b"\n")
            with line.makefile("rb") as answers:
                # Answers to requests that were given up may come first.
                while (answer := json.loads(answers.readline())).get("id") != mark:
                    pass
        assert "error" not in answer, answer["error"]
        return answer["return"]
