"""A modem that is a network interface."""

import shutil
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from station.uplink.links import interfaces
from station.uplink.links.bound import dns_addresses, dns_question
from tests.uplink.links.namespaces import NAME, SERVER, dns_reply, show_driver

UNSHARE = ["unshare", "--user", "--map-root-user", "--net", "--mount"]
QUESTION = dns_question(NAME, socket.AF_INET)
REPLY = dns_reply(QUESTION)


def test_uploads_by_a_stick_in_network_namespaces():
    if not (shutil.which("ip") and shutil.which("unshare")):
        pytest.skip("It needs iproute2 and util-linux")
    probe = "ip link add name one type veth peer name two && mount --bind /tmp /sys/class/net"
    tried = subprocess.run([*UNSHARE, "sh", "-c", probe], capture_output=True, text=True)
    if tried.returncode:
        pytest.skip(f"No network namespaces can be made here: {tried.stderr.strip()}")
    cases = Path(__file__).with_name("in_namespaces.py")
    command = [sys.executable, "-m", "pytest", "-qs", "-p", "no:cacheprovider", cases]
    assert subprocess.run([*UNSHARE, *command]).returncode == 0


@pytest.mark.parametrize(
    ("driver", "details", "is_modem"),
    [
        ("cdc_ether", {}, True),
        ("cdc_ncm", {}, True),
        ("rndis_host", {"maker": "1e0e"}, True),
        ("qmi_wwan", {"kind": "wwan"}, True),
        ("cdc_mbim", {"kind": "wwan"}, True),
        ("cdc_ncm", {"maker": "0b95"}, False),
        ("cdc_ether", {"maker": "0bda"}, False),
        ("smsc95xx", {"maker": "0424"}, False),
        ("brcmfmac", {"kind": "wlan"}, False),
    ],
)
def test_a_modem_is_told_by_its_driver(tmp_path, monkeypatch, driver, details, is_modem):
    show_driver(tmp_path, "lo", driver, **details)
    monkeypatch.setattr(interfaces, "_SYSFS", tmp_path)
    assert interfaces.modem_interfaces("auto") == ["lo"] * is_modem


def test_an_answer_is_read_past_its_alias_and_only_if_it_is_ours():
    assert dns_addresses(QUESTION, REPLY, socket.AF_INET) == [SERVER]
    another = bytes([REPLY[0] ^ 1]) + REPLY[1:]
    for reply in (another, QUESTION, *(REPLY[:size] for size in range(len(REPLY)))):
        with pytest.raises(ValueError):
            dns_addresses(QUESTION, reply, socket.AF_INET)


@given(st.integers(2, len(REPLY)), st.binary(min_size=1, max_size=8))
def test_a_spoilt_answer_gives_addresses_or_a_value_error(at, noise):
    with suppress(ValueError):
        spoilt = REPLY[:at] + noise + REPLY[at + len(noise) :]
        assert all(map(socket.inet_aton, dns_addresses(QUESTION, spoilt, socket.AF_INET)))
