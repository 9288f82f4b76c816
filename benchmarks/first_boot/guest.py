"""The installed station as its owner meets it: a root shell, its database and its page."""

import json
import re
import shlex
import time

import requests

from benchmarks.first_boot.machine import GUEST_ADDRESS

_PASSWORD = "a long enough password"
_QUERY = """
import json, sqlite3, sys
db = sqlite3.connect("file:/var/lib/station/station.db?mode=ro", uri=True, timeout=30)
print(json.dumps(db.execute(sys.argv[1]).fetchall()))
"""


def wait_for(what, condition, seconds=600):
    """The first true result of `condition`. The limit allows for an emulated processor."""
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, f"Gave up waiting for {what}."
        time.sleep(3)
    return result


def host_command(call):
    """Calls the station's own client of the root helper, as the station's user."""
    code = f"from datetime import *; from station.sensors.pi_host import *; PiHost().{call}"
    return f"runuser -u station -- /opt/station/current/venv/bin/python -Ic {shlex.quote(code)}"


class Guest:
    def __init__(self, machine):
        self.machine, self.run = machine, machine.run
        self._browser = requests.Session()
        self._browser.trust_env = False

    def boot(self):
        accelerator = self.machine.start()
        self.run(f"""
            card=$(basename /sys/bus/virtio/drivers/virtio_net/*/net/*)
            ip address add {GUEST_ADDRESS}/24 dev $card; ip link set $card up
            systemctl is-system-running --wait || true
            rm -rf /src; mkdir /src; tar -xf /dev/vdb -C /src --no-same-owner""")
        return accelerator

    def unit(self, name, unit="station"):
        return self.run(f"systemctl show --value --property={name} {unit}")

    def rows(self, sql):
        return json.loads(self.run(f"python3 -Sc {shlex.quote(_QUERY)} {shlex.quote(sql)}"))

    def readings(self):
        return self.rows("SELECT id, time, isc_ref, isc_test, soiling_ratio FROM readings")

    def wait_for_event(self, code):
        query = f"SELECT message FROM events WHERE code = '{code}' ORDER BY id"
        return wait_for(f"the event {code}", lambda: self.rows(query))[-1][0]

    def page(self, path, form=None):
        url = f"http://127.0.0.1:{self.machine.port}{path}"
        if form is None:
            answer = self._browser.get(url, timeout=120)
        else:
            token = re.search(r'name="csrf" value="([^"]+)"', self.page("/settings/wifi"))[1]
            answer = self._browser.post(url, form | {"csrf": token}, timeout=120)
        answer.raise_for_status()
        return answer.text

    def log_in(self):
        code = json.loads(self.run("station password --json"))["setup_code"]
        self.page("/welcome", {"code": code, "new": _PASSWORD, "again": _PASSWORD})
