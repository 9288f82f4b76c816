"""The real `PiHost` and the real root helper, on the stand-ins for NetworkManager and systemd."""

import socketserver
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from deploy import helper
from station.sensors.pi_host import PiHost
from tests.deploy.network_manager import AccessPoint, ExitError, NetworkManager
from tests.deploy.systemd import HelperSocket, Systemctl


class System:
    """`ran` holds every command line, and `times_set` each time that the clock was given."""

    def __init__(self, clock, path):
        self.path, self.ran, self.times_set = path, [], []
        self.network, self.systemctl = NetworkManager(clock, path), Systemctl()
        self.host = PiHost(path / "socket", path / "poweroff-gpio")

    def join(self, ssid="Park", password="sun and dust"):
        point = self.network.air[ssid] = AccessPoint(password)
        self.host.join_wifi(ssid, password)
        return point

    def plug_in(self, name, driver, maker="12d1"):
        (self.path / name / "device").mkdir(parents=True)
        (self.path / name / "device/driver").symlink_to(f"../../bus/usb/drivers/{driver}")
        (self.path / name / "idVendor").write_text(maker + "\n")
        self.network.cables.append(name)

    def run(self, command, **_):
        self.ran.append(" ".join(command))
        program = {"nmcli": self.network.nmcli, "systemctl": self.systemctl}[command[0]]
        try:
            return subprocess.CompletedProcess(command, 0, program(*command[1:]), "")
        except ExitError as error:
            return subprocess.CompletedProcess(command, error.args[0], "", error.args[1])


@contextmanager
def emulated_system(clock):
    with tempfile.TemporaryDirectory() as folder:  # pytest's are too long for a socket's name
        path = Path(folder)
        system = System(clock, path)
        outside = {
            "subprocess": SimpleNamespace(**vars(subprocess) | {"run": system.run}),
            "time": SimpleNamespace(
                sleep=clock.sleep,
                CLOCK_REALTIME=0,
                clock_settime=lambda _, time: system.times_set.append(time),
            ),
            "PROFILES": path,
            "INTERFACES": path,
            "INSTALLING": path / "lock",
        }
        with (
            patch.multiple(helper, **outside),
            socketserver.UnixStreamServer(str(path / "socket"), HelperSocket) as server,
        ):
            threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
            try:
                yield system
            finally:
                server.shutdown()
