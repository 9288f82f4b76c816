"""The installer and the unit, under a running systemd."""

from benchmarks.first_boot.guest import host_command, wait_for
from tests.deploy.root import BROKEN_RUN

INSTALL = "/src/deploy/install.sh"
_OFTEN = "station config set schedule.interval_s 20 sweep.interval_s {sweep_s}"


def installs_on_a_new_card(guest):
    said = guest.run(f"{INSTALL} --bench --board")
    assert "http://station.local:8080" in said and "sudo reboot" in said, said


def the_earlier_release_measures(guest):
    guest.run(_OFTEN.format(sweep_s=86400) + " site.name 'Parque Ñandú'")
    wait_for("three readings", lambda: len(guest.readings()) >= 3)


def upgrades_with_its_data(guest):
    before, old = guest.readings(), guest.run("readlink /opt/station/current")
    secrets = guest.run("cat /var/lib/station/secrets.toml")
    assert "The data is backed up" in guest.run(INSTALL)
    new = guest.run("readlink /opt/station/current")
    assert (
        new != old
        and guest.run(f"diff -r -x __pycache__ /src/station {new}/venv/lib/*/*/station") == ""
    )
    assert guest.readings()[: len(before)] == before
    assert guest.run("cat /var/lib/station/secrets.toml") == secrets
    newest = "import urllib3; print(urllib3.__version__)"  # Debian 12's own is 1.26
    assert guest.run(f"{new}/venv/bin/python -Ic '{newest}'") >= "2"
    assert guest.run("station config get site.name") == "Parque Ñandú"


def starts_by_itself_after_a_power_cut(guest):
    count = len(guest.readings())
    before = wait_for("a reading", lambda: (found := guest.readings())[count:] and found)
    guest.machine.pull_plug()
    guest.boot()
    assert guest.unit("ActiveState") == "active"
    assert guest.readings()[: len(before)] == before
    assert "power cut" in guest.wait_for_event("started")


def measures_and_fits_a_curve_in_its_sandbox(guest):
    process = f"/proc/{guest.unit('MainPID')}"
    status = " ".join(guest.run(f"cat {process}/status").split())
    assert "NoNewPrivs: 1 Seccomp: 2" in status and "CapEff: 0000000000000400" in status
    assert "Read-only" in guest.run(f"touch {process}/root/etc/mark", status=1)
    count = len(guest.readings())
    guest.run(_OFTEN.format(sweep_s=120))
    wait_for(
        "a ratio", lambda: any(0.8 < (row[-1] or 0) < 1.05 for row in guest.readings()[count:])
    )
    wait_for("a fit", lambda: guest.rows("SELECT id FROM curves WHERE analysis IS NOT NULL"))
    guest.run(_OFTEN.format(sweep_s=86400))
    assert not (failed := guest.rows("SELECT message FROM events WHERE code LIKE '%_failed'")), (
        failed
    )
    assert guest.unit("NRestarts") == "0"


def serves_its_page(guest):
    guest.run("station config set web.address 0.0.0.0")
    wait_for("the page", lambda: "0.0.0.0:8080" in guest.run("ss -ltn"))
    guest.log_in()
    assert 'action="/logout"' in guest.page("/")


def is_restarted_by_its_watchdog(guest):
    hung = guest.unit("MainPID")
    guest.run(f"kill -STOP {hung}")
    wait_for("a new process", lambda: guest.unit("MainPID") not in (hung, "0"))
    wait_for("its start", lambda: guest.unit("ActiveState") == "active")
    assert "Watchdog timeout" in guest.run("journalctl --unit station")
    count = len(guest.readings())
    wait_for("a reading", lambda: len(guest.readings()) > count)


def rolls_a_broken_upgrade_back(guest):
    before, good = guest.readings(), guest.run("readlink /opt/station/current")
    guest.machine.write("/src/station/cli/operate/run.py", BROKEN_RUN)
    said = guest.run(INSTALL, status=1)
    assert "The old one is back, with its data" in said, said
    assert guest.run("readlink /opt/station/current") == good
    assert guest.readings()[: len(before)] == before
    wait_for("a reading", lambda: len(guest.readings()) > len(before))
    guest.page("/healthz")


def the_helper_sets_the_clock_and_powers_off(guest):
    guest.run(host_command("set_clock(datetime(2040, 1, 1, tzinfo=UTC))"))
    assert guest.run("date -u +%Y") == "2040"
    guest.run("systemd-run --on-active=1 " + host_command("power_off()"))
    wait_for("the power to go", guest.machine.is_off)
