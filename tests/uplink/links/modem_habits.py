"""What modems and mobile networks are known to do, and how long the queue takes to empty.

A habit starts its cause, yields, and then ends it. One with nothing after its `yield` is for
good: the station must get round it, and its minutes count from the first upload.
"""

import fcntl
import math
import os
import termios
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from functools import partial

from station.bench.modems.dialects import BenchA7670
from station.scheduler.reporting.upload import UPLOAD_JOB
from station.scheduler.virtual import run_for
from station.storage.tables.readings import add_reading
from tests.uplink.field import START, reading_at


def turned_away(field, until, model="sim7600", **settings):
    modem = field.fit_modem(model)
    field.set({f"modem.{name}": value for name, value in settings.items()})
    modem.faults.gives_up_until, modem.network.registration = until, 3
    modem.faults.on_usb = "USB" in field.settings.modem.port
    modem.sim.pin = field.settings.modem.pin
    yield
    modem.network.registration = 1


def no_packets(field, model="sim7600"):
    modem = field.fit_modem(model)
    modem.faults.gives_up_until, modem.network.packets = "reset", False
    yield
    modem.network.packets = True


def netopen_fails(field):
    faults = field.fit_modem().faults
    faults.netopen = ("ERROR",)
    yield
    faults.netopen = None


def a6_breaks_on_its_login_in_an_outage(field):
    modem = field.fit_modem("a6")
    field.set({"modem.username": "web", "modem.password": "web"})
    modem.faults.login_breaks, modem.network.apn = True, "barred"
    yield
    modem.network.apn = None


@contextmanager
def held_by_another(path):
    """As ModemManager holds a port."""
    port = os.open(path, os.O_RDWR | os.O_NOCTTY)
    fcntl.ioctl(port, termios.TIOCEXCL)
    try:
        yield
    finally:
        fcntl.ioctl(port, termios.TIOCNXCL)
        os.close(port)


def port_busy(field):
    with held_by_another(field.fit_modem().path):
        yield


def with_network(field, **traits):
    vars(field.fit_modem().network).update(traits)
    yield


def with_faults(field, model, settings=(), **faults):
    vars(field.fit_modem(model).faults).update(faults)
    field.set(dict(settings))
    yield


def a7670_set_as_a_sim7600(field):
    field.socket.kind = BenchA7670
    field.fit_modem()
    yield


def waveshare_hat(field):
    field.fit_modem()
    field.socket.wire_flight_mode(4)
    field.set({"pins.rtd_test": 13, "modem.power_key": 6, "modem.reset": "", "modem.flight_pin": 4})
    yield


PASSING = {
    "denied until a radio restart": partial(turned_away, until="radio"),
    "denied until a reset": partial(turned_away, until="reset", model="sim800"),
    "denied until a power cycle": partial(turned_away, until="power", pin="1234"),
    "denied, on USB with no keys": partial(
        turned_away, until="reset", port="/dev/ttyUSB2", power_key="", reset=""
    ),
    "no packet service until a reset": no_packets,
    "+NETOPEN fails": netopen_fails,
    "A6 broken by its login": a6_breaks_on_its_login_in_an_outage,
    "port held by ModemManager": port_busy,
}
LASTING = {
    "APN before registration": partial(with_network, apn="m2m", apn_to_register=True),
    "IPV4V6 only": partial(with_network, pdp_types=("IPV4V6",)),
    "IPV4V6 to register": partial(
        with_network, apn="m2m", apn_to_register=True, pdp_types=("IPV4V6",)
    ),
    "context 1 barred": partial(with_network, barred_contexts=(1,)),
    "context 1 leads nowhere": partial(with_network, voice_contexts=(1,)),
    "SIM lost until a reset": partial(with_faults, model="sim7600", sim_lost=True),
    "A6 with a login": partial(
        with_faults, model="a6", settings={"modem.username": "web"}, login_breaks=True
    ),
    "A6 without +CIPMUX": partial(with_faults, model="a6", single_connection=True),
    "A7670 set as a SIM7600": a7670_set_as_a_sim7600,
    "Waveshare's HAT": waveshare_hat,
}


def minutes_to_empty(field, habit, hours=0.0, every_s=60):
    """From the cause's end until the webhook has every reading; infinite after two hours.

    The cause lasts `hours`, and then until a try has just failed: the worst moment to end. The
    job runs `every_s`, as a station that wakes to measure runs it once for each reading.
    """
    clock, cause = field.clock, habit(field)
    job = replace(UPLOAD_JOB, every_s=lambda _: every_s)
    next(cause)
    due_s = 0

    def job_tries():
        """A try shows as a write to the card."""
        nonlocal due_s
        while due_s <= clock.monotonic():
            add_reading(field.db, reading_at(START + timedelta(seconds=due_s)))
            due_s += 600
        writes = field.db.value("SELECT total_changes()")
        run_for(field.station, [job], every_s - (clock.monotonic() - 4.5) % every_s + 0.5)
        return field.db.value("SELECT total_changes()") != writes

    if hours:
        while not (job_tries() and clock.monotonic() > hours * 3600):
            pass
        assert field.status("webhook").last_success is None, "The cause did not stop the uploads"
    next(cause, None)
    ended = clock.monotonic()
    while clock.monotonic() - ended < 7200:
        if job_tries() and not field.status("webhook").backlog:
            return (clock.monotonic() - ended) / 60
    return math.inf
