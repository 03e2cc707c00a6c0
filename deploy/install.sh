#!/bin/bash
# Installs the checkout that it is in as a systemd service, on Debian 12 or later.
#
#   install.sh [CONFIG]   install or upgrade; CONFIG replaces /etc/parallel8/config.yaml
#   install.sh --back     return to the release and the config from before the last upgrade
#
# A running gateway is left alone until the new release is built and has accepted the config.
set -euo pipefail
umask 022

SOURCE=$(cd "$(dirname "$0")/.." && pwd -P)
PREFIX=/opt/parallel8
CONFIG=/etc/parallel8/config.yaml
SERVICE_FILES=(install.sh parallel8.service 99-parallel8.rules 60-parallel8.conf)

fail() {
    echo "$*" >&2
    exit 1
}

systemd_is_running() { [ -d /run/systemd/system ]; }

prepare_box() {
    if ! [[ -x /usr/bin/pip && -x /usr/bin/avrdude && -x /bin/kill ]]; then
        apt-get update -qq
        apt-get install -qq --no-install-recommends python3-pip ca-certificates avrdude procps
    fi
    id parallel8 &>/dev/null || useradd --system --user-group --shell /usr/sbin/nologin parallel8
    mkdir -p "$PREFIX/releases" "${CONFIG%/*}"
}

# Named by content, so that installing the same thing again changes nothing.
release_name() (
    cd "$SOURCE"
    version=$(sed -n 's/^__version__ = "\(.*\)"/\1/p' gateway/__init__.py)
    digest=$(find gateway pyproject.toml deploy/requirements.txt "${SERVICE_FILES[@]/#/deploy/}" \
        -type f -not -name '*.pyc' -print0 | LC_ALL=C sort -z | xargs -0 sha256sum | sha256sum)
    echo "$version-${digest:0:8}"
)

build() {
    local release=$1 pip=(/usr/bin/python3 -m pip --python "$1/bin/python" --no-cache-dir)
    [ ! -e "$release/complete" ] || return 0
    /usr/bin/python3 -m venv --clear --without-pip "$release"
    "${pip[@]}" install --quiet --no-deps --only-binary :all: -r "$SOURCE/deploy/requirements.txt"
    "${pip[@]}" install --quiet --no-deps "$SOURCE"
    "${pip[@]}" check
    (cd "$SOURCE/deploy" && cp "${SERVICE_FILES[@]}" "$release/")
    sync -f "$release"  # these boxes are switched off at the wall
    touch "$release/complete"
}

# By renaming, so that the gateway never reads half of it.
put_config() {
    ! cmp -s "$1" "$CONFIG" || return 0
    install -m 640 -g parallel8 "$1" "$CONFIG.new"
    [ ! -e "$CONFIG" ] || cp -p "$CONFIG" "$CONFIG.old"
    sync "$CONFIG.new"
    mv "$CONFIG.new" "$CONFIG"
    echo "Changed $CONFIG."
}

link() {
    ln -sfn "$1" "$PREFIX/next"
    mv -T "$PREFIX/next" "$PREFIX/$2"
}

linked() { readlink "$PREFIX/$1" || true; }

# For going back: an older release may not know the keys that a newer config uses.
remember_config_for() {
    "$1/bin/parallel8" check "$CONFIG" &>/dev/null || return 0
    install -m 600 "$CONFIG" "$1/config.yaml"
}

# `started` follows `current` only once the gateway is up, so a release that never came up is
# nothing to go back to, and an interrupted switch is taken up again.
switch_to() {
    local release=$1 config=$2 good
    good=$(linked started)
    if [[ -n $good && $good != "$release" ]]; then
        [ "$good" != "$(linked current)" ] || remember_config_for "$good"
        link "$good" previous
    fi
    install -D -m 644 -t /etc/systemd/system "$release/parallel8.service"
    install -D -m 644 -t /etc/udev/rules.d "$release/99-parallel8.rules"
    install -D -m 644 -t /etc/sysctl.d "$release/60-parallel8.conf"
    ln -sfn "$PREFIX/current/bin/parallel8" /usr/local/bin/parallel8
    put_config "$config"
    link "$release" current
    echo "Changed to release ${release##*/}."
    systemctl --quiet enable parallel8
    sync
    if systemd_is_running; then
        systemctl daemon-reload
        systemctl restart systemd-sysctl
        udevadm control --reload
        udevadm trigger --subsystem-match=tty --subsystem-match=usb-serial
        start restart
    else
        echo "systemd is not running, so the gateway will start at the next boot."
    fi
    remember_config_for "$release"
    link "$release" started
    [ "$(linked previous)" != "$release" ] || rm "$PREFIX/previous"  # back from a failed upgrade
    for other in "$PREFIX"/releases/*; do
        [[ $other == "$release" || $other == "$(linked previous)" ]] || rm -r "$other"
    done
}

start() {
    ! systemctl "$1" parallel8 || return 0
    [ ! -e "$PREFIX/previous" ] || echo "To go back, run: sudo $PREFIX/current/install.sh --back" >&2
    fail "The gateway did not start. See why with: journalctl -u parallel8 -n 20"
}

go_back() {
    local release=$PREFIX/previous
    [ -e "$release/config.yaml" ] || fail "There is no earlier release and config to go back to."
    release=$(readlink "$release")
    switch_to "$release" "$release/config.yaml"
}

go_forward() {
    local config=$1 release
    [ -d "$SOURCE/gateway" ] || fail "To install or upgrade, run deploy/install.sh of a checkout."
    [ -f "$config" ] || fail "There is no config at $config."
    prepare_box
    release=$PREFIX/releases/$(release_name)
    build "$release"
    "$release/bin/parallel8" check "$config" >/dev/null ||
        fail "The release and the config in use stay as they were. Mend $config and try again."
    if [[ $release == "$(linked current)" && $release == "$(linked started)" ]]; then
        put_config "$config"  # a running gateway reloads it by itself
        remember_config_for "$release"
        ! systemd_is_running || start start
    else
        switch_to "$release" "$config"
    fi
}

if [ $# -gt 1 ] || [[ ${1:-} == -* && $1 != --back ]]; then
    echo "Usage: install.sh [CONFIG | --back]" >&2
    exit 2
fi
[ "$(id -u)" = 0 ] || fail "Installing needs root: run this with sudo."

if [ "${1:-}" = --back ]; then
    go_back
elif [ $# = 0 ] && ! [ -e "$CONFIG" ]; then
    go_forward "$SOURCE/config.example.yaml"
else
    go_forward "${1:-$CONFIG}"
fi
