#!/usr/bin/env bash
# Installs, upgrades or removes the station. docs/install.md says what it changes.
set -euo pipefail
umask 022

SOURCE=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
HOME_DIR=/opt/station
CURRENT=$HOME_DIR/current
DATA=/var/lib/station
BACKUPS=/var/backups/station
OPTIONS=/etc/default/station
BOOT=/boot/firmware
UNITS=(station.service station-helper.socket station-helper@.service)
JOURNAL=/etc/systemd/journald.conf.d/90-station.conf
WATCHDOG=/etc/systemd/system.conf.d/90-station.conf
MODULES=/etc/modules-load.d/station.conf
MODEMS=/etc/NetworkManager/conf.d/90-station-modems.conf
PROFILES=/etc/NetworkManager/system-connections
BEGIN='# station: begin'
END='# station: end'
HEALTH_WAIT_S=${STATION_HEALTH_WAIT_S:-240}

usage() {
    cat <<'TEXT'
Usage: sudo deploy/install.sh [OPTION]...
Installs the station from this checkout, or upgrades it. It is safe to run again.

  --board          the Pi is on the station's board: let it cut its own power
  --hostname NAME  answer as NAME.local (default: station, unless the Pi has been named)
  --country XX     the WiFi country, such as AR, if none is set yet
  --bench          run on the emulated hardware, to try it on any Debian
  --uninstall      remove the program; the data and the backups stay
TEXT
}

say() { printf '%s\n' "$*"; }
fail() {
    printf 'install.sh: %s\n' "$1" >&2
    exit "${2:-1}"
}
is_pi() { [ -f $BOOT/config.txt ]; }
is_32_bit() { [ "$(getconf LONG_BIT)" = 32 ]; }
# In an image that is being prepared, nothing can be started.
is_booted() { [ -d /run/systemd/system ]; }
is_installed() { [ "$(dpkg-query -W -f '${db:Status-Status}' "$1" 2>/dev/null)" = installed ]; }
station() { (cd / && env -u STATION_DATA /usr/local/bin/station "$@"); }

read_options() {
    board='' bench='' uninstall='' name='' country='' reboot='' hotspot_password=''
    while [ $# -gt 0 ]; do
        case $1 in
        --board) board=yes ;;
        --bench) bench=yes ;;
        --uninstall) uninstall=yes ;;
        --hostname)
            name=${2:-}
            [[ $name =~ ^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$ ]] ||
                fail "--hostname takes small letters, digits and hyphens, such as station-2." 2
            shift
            ;;
        --country)
            country=${2:-}
            [[ $country =~ ^[A-Za-z]{2}$ ]] || fail "--country takes two letters, such as AR." 2
            shift
            ;;
        -h | --help) usage && exit ;;
        *) fail "$1 is not an option. See --help." 2 ;;
        esac
        shift
    done
}

check_system() {
    local debian
    debian=$(cut -d. -f1 /etc/debian_version 2>/dev/null) || debian=0
    if [[ $debian =~ ^[0-9]+$ ]] && [ "$debian" -lt 12 ]; then
        fail "This needs Raspberry Pi OS or Debian, version 12 (bookworm) or later."
    fi
    [ -f "$SOURCE/pyproject.toml" ] || fail "Run it from a whole checkout of the project."
    if [ -n "$bench" ] && [ -e $DATA/station.db ] && ! grep -qs -- --bench $OPTIONS; then
        fail "$DATA holds a real station. To try the emulator, run: station demo" 2
    fi
    if grep -qs -- --bench $OPTIONS; then bench=yes; fi
    is_pi || [ -n "$bench" ] ||
        fail "There is no $BOOT/config.txt, so this is no Raspberry Pi. To try it, add --bench." 2
}

install_packages() {
    local wanted=(python3-venv ca-certificates curl openssl systemd avahi-daemon) missing=() package
    dpkg-query -W -f '${Provides} ${db:Status-Status}\n' | grep 'time-daemon.* installed$' >/dev/null ||
        wanted+=(systemd-timesyncd)
    if is_pi; then wanted+=(network-manager wpasupplicant dnsmasq-base modemmanager python3-libgpiod); fi
    if grep -qsa 'bcm2712' /proc/device-tree/compatible; then
        wanted+=(python3-rpi-lgpio) # a Pi 5, whose pins RPi.GPIO cannot reach
    elif is_pi && [[ $(dpkg --print-architecture) == arm* ]]; then
        # Either serves, and to install one apt would remove the other and all that needs it.
        is_installed python3-rpi-lgpio || wanted+=(python3-rpi.gpio)
    fi
    if is_32_bit; then
        # These have no 32-bit wheels, and would take a Pi days to compile.
        wanted+=(python3-{numpy,scipy,pandas,matplotlib,h5py,sysv-ipc})
        # Debian 12's sysv-ipc is older than Blinka asks for. It is one small C file.
        if grep -q '^12' /etc/debian_version; then wanted+=(gcc libc6-dev python3-dev); fi
    fi
    for package in "${wanted[@]}"; do
        is_installed "$package" || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    say "Installing ${missing[*]}"
    apt-get update -qq || true # an unrelated source may be out of reach; a missing package still fails
    DEBIAN_FRONTEND=noninteractive apt-get install -qq --yes --no-install-recommends \
        -o DPkg::Lock::Timeout=300 "${missing[@]}" >/dev/null ||
        fail "apt could not install those packages. Check the network and the date."
}

# The same sources on the same Python make the same name, so a second run builds nothing.
release_name() {
    cd "$SOURCE"
    {
        python3 -c 'import sys; print(sys.version_info[:2])'
        find pyproject.toml station deploy -type f ! -name '*.pyc' ! -path 'deploy/fleet/*' -print0 |
            LC_ALL=C sort -z | xargs -0 sha256sum
    } | sha256sum | cut -c1-12
}

see_system_packages() {
    sed -i "s/^include-system-site-packages.*/include-system-site-packages = $1/" "$release/venv/pyvenv.cfg"
}

# Debian files its h5py under another name, so pip would not see that pvlib has what it needs.
declare_h5py() {
    local version folder
    version=$(/usr/bin/python3 -c 'import h5py; print(h5py.__version__)')
    rm -rf "$release"/venv/lib/python3*/site-packages/h5py-*.dist-info
    folder=$(echo "$release"/venv/lib/python3*/site-packages)/h5py-$version.dist-info
    mkdir "$folder"
    printf 'Metadata-Version: 2.1\nName: h5py\nVersion: %s\n' "$version" >"$folder/METADATA"
}

# It runs beside the old release, which goes on measuring.
build_release() {
    [ ! -e "$release/built" ] || return 0
    say "Building the station. The first time, a Pi Zero needs a long while."
    rm -rf "$release"
    mkdir -p "$release/deploy"
    if [ -n "$previous" ] && [ -d "$previous/venv/lib/$(basename "$(realpath /usr/bin/python3)")" ]; then
        # Hard links cost no room and no download. pip replaces a file, and never writes into one.
        cp -al "$previous/venv" "$release/venv"
    else
        /usr/bin/python3 -m venv "$release/venv"
    fi
    # /tmp may be in memory, of which a Zero has too little for SciPy.
    local pip=(env TMPDIR=/var/tmp "$release/venv/bin/python" -I -m pip install --quiet
        --no-cache-dir --prefer-binary --only-binary 'numpy,scipy,pandas,matplotlib,h5py')
    # Debian's numerical packages and pip's must not mix: on 64 bits pip gets to see none of them.
    if is_32_bit; then
        see_system_packages true
        declare_h5py
    else
        see_system_packages false
    fi
    if ! "${pip[@]}" "$SOURCE"; then
        rm -rf "$release"
        fail "pip could not build the station; its reason is above. The installed one is as it was."
    fi
    see_system_packages true # for the GPIO libraries
    cp -r "$SOURCE"/deploy/{install.sh,helper.py,station,config.txt,system} "$release/deploy"
    sync -f "$release"
    touch "$release/built"
}

add_user() {
    local group
    id station >/dev/null 2>&1 ||
        useradd --system --user-group --home-dir $DATA --shell /usr/sbin/nologin station
    for group in gpio i2c spi dialout; do
        if getent group $group >/dev/null; then usermod --append --groups $group station; fi
    done
    install -d -o station -g station -m 750 $DATA /var/cache/station
    chown -hR station:station $DATA
}

switch_to() {
    local unit
    ln -sfn "$1" $CURRENT.new
    mv -T $CURRENT.new $CURRENT
    install -D -m 755 "$1/deploy/station" /usr/local/bin/station
    for unit in "${UNITS[@]}"; do install -m 644 "$1/deploy/system/$unit" /etc/systemd/system; done
    install -D -m 644 "$1/deploy/system/journald.conf" $JOURNAL
    if grep -qs '^RuntimeWatchdogSec=[1-9]' /usr/lib/systemd/system.conf.d/*.conf; then
        rm -f $WATCHDOG # Pi OS 13 has its own, which allows a slow Pi more time
    elif is_pi; then
        install -D -m 644 "$1/deploy/system/watchdog.conf" $WATCHDOG
    fi
    if is_booted; then systemctl daemon-reload; fi
    systemctl --quiet enable station.service station-helper.socket
}

# Replaces a file with stdin in one step, if that changes it. Such changes need a restart.
rewrite() {
    cat >"$1.new"
    if [ ! -s "$1.new" ] || cmp -s "$1" "$1.new"; then
        rm "$1.new"
    else
        sync "$1.new"
        mv "$1.new" "$1"
        reboot=yes
    fi
}

without_our_lines() { sed "/^$BEGIN\$/,/^$END\$/d" $BOOT/config.txt; }

set_up_boot() {
    local file theirs
    for file in config.txt cmdline.txt; do
        [ -e $BOOT/$file.before-station ] || cp $BOOT/$file $BOOT/$file.before-station
    done
    if sed -n "/^$BEGIN\$/,/^$END\$/p" $BOOT/config.txt | grep gpio-poweroff >/dev/null; then board=yes; fi
    # The station's own driver has the DS3231, so the kernel must not take it.
    theirs=$(without_our_lines | sed 's/^dtoverlay=i2c-rtc/#station# &/')
    rewrite $BOOT/config.txt < <(
        printf '%s\n' "$theirs" "$BEGIN"
        cat "$release/deploy/config.txt"
        # Only with the board: on a bare Pi this overlay spoils the ordinary halt.
        [ -z "$board" ] || say 'dtoverlay=gpio-poweroff,gpiopin=26'
        say "$END"
    )
    # The modem has the serial port, so the console must leave it.
    rewrite $BOOT/cmdline.txt < <(sed -E 's/console=(serial0|ttyAMA0|ttyS0)(,[^ ]*)? ?//g' $BOOT/cmdline.txt)
    mkdir -p "$(dirname $MODULES)"
    rewrite $MODULES <<<i2c-dev
}

# Or it would put Imager's choice back at a later start.
tell_cloud_init() {
    if [ -d /etc/cloud/cloud.cfg.d ]; then say "$2" >"/etc/cloud/cloud.cfg.d/90-station-$1.cfg"; fi
}

# On Pi OS 13, Imager's networks are netplan's files. Each start rewrites them, which is slow, and
# a power cut can leave them empty. NetworkManager's own files are only read.
leave_netplan() {
    local file made=(/run/NetworkManager/system-connections/netplan-*.nmconnection)
    local plans=(/etc/netplan/*.yaml) aside
    [ -e "${made[0]}" ] && [ -e "${plans[0]}" ] || return 0
    # Whoever has netplan drive networkd too has set it up by hand.
    if compgen -G '/run/systemd/network/*-netplan-*.network' >/dev/null; then return; fi
    if [ -z "$country" ] && ! grep -q ieee80211_regdom= $BOOT/cmdline.txt; then
        country=$(sed -nE 's/^ *regulatory-domain: *"?([A-Z]{2})"?.*/\1/p' "${plans[@]}" | tail -n 1)
    fi
    for file in "${made[@]}"; do install -D -m 600 "$file" "$PROFILES/imager-${file##*/netplan-}"; done
    tell_cloud_init network 'network: {config: disabled}'
    aside=$BACKUPS/netplan-$(date -u +%Y%m%d-%H%M%S)
    install -d -m 700 $BACKUPS "$aside"
    sync
    mv "${plans[@]}" "$aside"
    sync
    say "NetworkManager now keeps the networks itself. netplan's files are in $aside."
    reboot=yes
}

set_up_networks() {
    mkdir -p "$(dirname $MODEMS)"
    rewrite $MODEMS <"$release/deploy/system/modems.conf"
    leave_netplan
    if [ -n "$country" ]; then
        raspi-config nonint do_wifi_country "${country^^}" || fail "The WiFi country was not set."
    fi
}

name_host() {
    local old
    old=$(cat /etc/hostname 2>/dev/null) || old=''
    if [ -z "$name" ]; then
        case $old in '' | raspberrypi | localhost) name=station ;; *) name=$old ;; esac
    fi
    [ "$name" != "$old" ] || return 0
    rewrite /etc/hostname <<<"$name"
    touch /etc/hosts
    rewrite /etc/hosts < <(sed '/^127\.0\.1\.1[[:space:]]/d' /etc/hosts && printf '127.0.1.1\t%s\n' "$name")
    tell_cloud_init name 'preserve_hostname: true'
}

set_up_data() {
    if [ -n "$bench" ]; then say 'STATION_OPTIONS=--bench' >$OPTIONS; fi
    if [ ! -e $DATA/station.toml ]; then station init ${bench:+--bench} >/dev/null || return; fi
    local known
    known=$(station config get wifi.hotspot_password) || return
    if [ -z "$known" ]; then
        # No look-alikes: it gets written on the lid and typed on a phone.
        hotspot_password=$(python3 -c 'import secrets
print("".join(secrets.choice("abcdefghjkmnpqrstuvwxyz23456789") for _ in range(12)))')
        station config set wifi.hotspot_password - <<<"$hotspot_password" >/dev/null || return
    fi
    if [ -n "$fit_switch" ]; then station config set power.switch_fitted true >/dev/null; fi
}

start() { systemctl restart station-helper.socket && timeout "$HEALTH_WAIT_S" systemctl start station.service; }

# Three good answers in a row, so that a station which starts and then dies does not pass.
is_healthy() {
    local address good=0 give_up=$((SECONDS + HEALTH_WAIT_S))
    port=$(station config get web.port) && address=$(station config get web.address) || return
    is_booted || return 0
    start || return
    case $address in '' | 0.0.0.0 | ::) address=127.0.0.1 ;; *:*) address="[$address]" ;; esac
    while [ $SECONDS -lt $give_up ]; do
        # --insecure: with HTTPS on, the station's certificate is its own.
        if curl --silent --fail --location --insecure --noproxy '*' --max-time 10 --output /dev/null \
            "http://$address:$port/healthz" && systemctl --quiet is-active station.service; then
            good=$((good + 1))
        else
            good=0
        fi
        [ $good -lt 3 ] || return 0
        sleep 1
    done
    return 1
}

# A plain copy of the stopped station: the old release could not read what a new one has migrated.
back_up() {
    install -d -m 700 $BACKUPS
    if ! cp -a $DATA "$1.part" || ! sync -f $BACKUPS; then
        rm -rf "$1.part"
        fail "There is no room for a backup in $BACKUPS, so nothing was upgraded."
    fi
    mv "$1.part" "$1"
    say "The data is backed up in $1."
}

roll_back() {
    trap '' INT TERM HUP
    local aside=${backup/before-upgrade/failed-upgrade}
    if is_booted; then
        systemctl stop station.service || true
        journalctl --unit station.service --lines 20 --no-pager >&2 || true
    fi
    mv $DATA "$aside"
    mv "$backup" $DATA
    switch_to "$previous"
    rm -rf "$release"
    is_healthy || fail "The new release failed, and the old one is back but does not answer either. See: journalctl -u station"
    fail "The new release failed its health check. The old one is back, with its data; what the new one left is in $aside."
}

tidy() {
    local folder
    for folder in "$HOME_DIR"/releases/*; do
        [ "$folder" = "$release" ] || [ "$folder" = "$previous" ] || rm -rf "$folder"
    done
    find $BACKUPS -maxdepth 1 -name 'before-upgrade-*' | sort | head -n -2 | xargs -r rm -rf
}

report() {
    say
    say "$(station --version) is installed. Its data is in $DATA."
    say "Web page: http://$name.local:$port"
    if [ -n "$bench" ] && [ -z "$(station config get web.address)" ]; then
        say "On the bench it answers only at http://127.0.0.1:$port until you run: station config set web.address 0.0.0.0"
    fi
    station password 2>/dev/null
    if [ -n "$hotspot_password" ]; then
        say "Hotspot: $(station config get site.id), password $hotspot_password, page http://10.42.0.1:$port"
        say "Write that password inside the lid: it is not shown again."
    fi
    if ! is_booted; then
        say "systemd is not running here, so the station starts at the next boot."
    elif [ -n "$reboot" ]; then
        say "Restart to finish: sudo reboot"
    fi
}

install_station() {
    check_system
    fit_switch=$board previous='' backup=''
    if [ -e $CURRENT/built ]; then previous=$(realpath $CURRENT); fi
    install_packages
    release=$HOME_DIR/releases/$(release_name)
    build_release
    if [ -n "$previous" ] && is_booted; then
        # However this script ends, it must not leave the station stopped.
        trap 'systemctl --no-block start station.service' EXIT
        systemctl stop station.service
    fi
    add_user
    if [ -n "$previous" ] && [ "$previous" != "$release" ]; then
        backup=$BACKUPS/before-upgrade-$(date -u +%Y%m%d-%H%M%S)
        back_up "$backup"
        trap roll_back INT TERM HUP
    fi
    switch_to "$release"
    if ! { set_up_data && is_healthy; }; then
        [ -z "$backup" ] || roll_back
        fail "The station is installed but failed its health check. See: journalctl -u station"
    fi
    trap - INT TERM HUP
    [ -z "$backup" ] || tidy
    if is_pi; then
        set_up_boot
        set_up_networks
    fi
    name_host
    sync # many will pull the plug to restart
    report
}

uninstall_station() {
    if is_booted; then systemctl stop station.service station-helper.socket 2>/dev/null || true; fi
    systemctl --quiet disable station.service station-helper.socket 2>/dev/null || true
    rm -f "${UNITS[@]/#//etc/systemd/system/}" /usr/local/bin/station $JOURNAL $WATCHDOG $MODULES
    rm -f $MODEMS $PROFILES/station-{hotspot,mobile}.nmconnection
    systemctl --quiet unmask ModemManager.service 2>/dev/null || true # the helper masks it
    rm -rf $HOME_DIR /var/cache/station
    if is_pi; then rewrite $BOOT/config.txt < <(without_our_lines | sed 's/^#station# //'); fi
    if is_booted; then
        systemctl daemon-reload
        # The station may have left the radio off, and nothing else would turn it on.
        nmcli radio wifi on 2>/dev/null || true
    fi
    say "The station is removed. Its data stays in $DATA, and so does the user that owns it."
}

main() {
    read_options "$@"
    [ "$(id -u)" = 0 ] || fail "Run it as root: sudo $0" 2
    # While this is held, the helper refuses to power off.
    exec 9>/run/station-install.lock
    flock --wait 2 9 || fail "Another installer is at work."
    if [ -n "$uninstall" ]; then uninstall_station; else install_station; fi
}

main "$@"
