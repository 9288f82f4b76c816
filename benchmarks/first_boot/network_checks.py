"""The real NetworkManager and wpa_supplicant, on the kernel's emulated radios.

The park's access point and a visitor's phone each have a radio and a network namespace.
"""

import time

from benchmarks.first_boot.guest import host_command, wait_for
from deploy.helper import HOTSPOT

_KEY = "sun and dust"
_IMAGER = f"""network:
  version: 2
  renderer: NetworkManager
  wifis:
    wlan0:
      dhcp4: true
      access-points:
        "Park": {{password: "{_KEY}"}}
"""
# Without a GPIO library the daemon does not start. Nothing is wired to this one.
_IDLE_PINS = """
BCM, OUT, IN, PUD_UP, LOW, HIGH = 11, 0, 1, 22, 0, 1
setwarnings = setmode = setup = output = cleanup = lambda *pins, **options: None
input = lambda pin: HIGH
"""


def _add_radios(guest):
    guest.run("""
        modprobe mac80211_hwsim radios=3; udevadm settle
        ip netns add park; iw phy phy1 set netns name park
        ip netns add phone; iw phy phy2 set netns name phone
        ip -n park address add 192.168.77.1/24 dev wlan1
        systemd-run --unit park-dhcp ip netns exec park dnsmasq --keep-in-foreground --port=0 \\
            --dhcp-range=192.168.77.10,192.168.77.99 --no-ping --leasefile-ro""")


def _broadcast(guest, ssid, key):
    lines = ["interface=wlan1", f"ssid={ssid}", "hw_mode=g", "channel=6", "wpa=2"]
    lines += ["wpa_key_mgmt=WPA-PSK", "rsn_pairwise=CCMP", f"wpa_passphrase={key}"]
    guest.machine.write("/run/park.conf", "\n".join(lines) + "\n")
    guest.run("""
        systemctl stop park 2>/dev/null || true
        systemd-run --collect --unit park ip netns exec park hostapd /run/park.conf""")


def _connection(guest):
    """The name of the profile on which the station's radio is connected, or nothing."""
    fields = "GENERAL.STATE,GENERAL.CONNECTION"
    state, _, name = guest.run(f"nmcli -g {fields} device show wlan0").partition("\n")
    return name if state.startswith("100") else ""


def is_on_wifi_through_netplan(guest):
    _add_radios(guest)
    _broadcast(guest, "Park", _KEY)
    guest.machine.write("/etc/netplan/90-NM-imager.yaml", _IMAGER)
    guest.run("netplan generate; nmcli connection reload")
    wait_for("WiFi", lambda: _connection(guest))


def joins_imagers_network_without_netplan(guest):
    _add_radios(guest)
    _broadcast(guest, "Park", _KEY)
    wait_for("WiFi", lambda: _connection(guest))
    files = guest.run("nmcli -g FILENAME connection show --active")
    assert "/etc/NetworkManager/system-connections/imager-" in files and "/netplan-" not in files


def a_modem_stick_ranks_below_wifi(guest):
    route = wait_for("the stick", lambda: guest.run("ip route show 192.168.8.0/24"))
    assert "metric 700" in route and "metric 600" in guest.run("ip route show default"), route
    # As the modem's link does it: with no privilege.
    stick = route.split()[2]
    bind = f"from socket import *; socket().setsockopt(SOL_SOCKET, SO_BINDTODEVICE, b'{stick}')"
    guest.run(f'runuser -u station -- python3 -c "{bind}"')


def network_manager_gives_up_after_one_handshake(guest):
    """On the bench the station leaves WiFi alone, so this is what happens without it."""
    _broadcast(guest, "Park", "another key")
    wait_for("the failure", lambda: "no-secrets" in guest.run("journalctl -u NetworkManager"))
    _broadcast(guest, "Park", _KEY)


def the_station_brings_wifi_up_again(guest):
    """From here on it runs as on a Pi, with a new database, but finds no sensors."""
    assert not _connection(guest), "NetworkManager came back by itself."
    guest.machine.write("/usr/lib/python3/dist-packages/RPi/GPIO.py", _IDLE_PINS, mode="644")
    guest.run("""
        systemctl stop station; rm -f /etc/default/station /var/lib/station/*.db*
        # With no password there is no hotspot, which on a slow guest would come first.
        station config set wifi.hotspot_password '' schedule.interval_s 600
        systemctl start station""")
    guest.wait_for_event("wifi_rejoined")
    assert _connection(guest)


def modem_manager_runs_only_for_a_modem_to_dial(guest):
    def is_(state):
        return lambda: guest.unit("ActiveState", "ModemManager") == state

    wait_for("ModemManager to stop", is_("inactive"))
    guest.run("station config set modem.enabled true modem.model interface modem.apn m2m.example")
    wait_for("ModemManager to start", is_("active"))
    assert guest.run("nmcli -g gsm.apn connection show station-mobile") == "m2m.example"
    guest.run(host_command("connect_mobile()"))  # the stick, which dials by itself, is enough
    guest.run("station config set modem.enabled false")
    wait_for("ModemManager to stop", is_("inactive"))


def opens_its_hotspot_to_a_phone_despite_the_stick(guest):
    _broadcast(guest, "Office", _KEY)
    guest.run("""
        station config set site.id station wifi.hotspot_password 'open sesame'
        systemctl restart station""")
    assert "is in range" in guest.wait_for_event("wifi_down")
    guest.wait_for_event("setup_started")
    guest.run("""
        wpa_passphrase station 'open sesame' >/run/phone.conf
        systemd-run --unit phone ip netns exec phone wpa_supplicant -i wlan2 -c /run/phone.conf""")
    phone = "ip netns exec phone"
    wait_for("the phone", lambda: "Connected" in guest.run(f"{phone} iw dev wlan2 link"))
    lease = guest.run(f"{phone} busybox udhcpc -i wlan2 -nq -t 20 -s /bin/true")
    assert "obtained from 10.42.0.1" in lease, lease
    guest.run(f"{phone} ip address add 10.42.0.2/24 dev wlan2")
    assert 'name="password"' in guest.run(f"{phone} curl -fsSL http://10.42.0.1:8080/")


def joins_from_the_page_after_a_wrong_password(guest):
    assert "Office" in guest.page("/settings/wifi?scan")
    guest.page("/settings/wifi/join", {"ssid": "Office", "key": "mistyped key"})
    assert "password is wrong" in (said := guest.wait_for_event("wifi_failed")), said
    wait_for("the hotspot", lambda: _connection(guest) == HOTSPOT)
    time.sleep(5)  # the page takes one task at a time
    guest.page("/settings/wifi/join", {"ssid": "Office", "key": _KEY})
    guest.wait_for_event("wifi_joined")
    assert _connection(guest).startswith("station-wifi-")


def names_a_failed_handshake_and_recovers(guest):
    _broadcast(guest, "Office", "another key")
    wait_for("its cause", lambda: "handshake" in guest.wait_for_event("wifi_down"))
    _broadcast(guest, "Office", _KEY)
    wait_for("WiFi", lambda: _connection(guest))
    last = "SELECT code FROM events WHERE code LIKE 'wifi%' ORDER BY id DESC LIMIT 1"
    wait_for("the event", lambda: guest.rows(last) == [["wifi_down_ended"]])
