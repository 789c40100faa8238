#!/bin/bash
# Installs, upgrades and rolls back bessctl on Debian or Raspberry Pi OS. See docs/deploy.md.
set -Eeuo pipefail
umask 022

usage() {
    cat <<'END'
Usage: install.sh install  [--site FILE | --restore FILE] [--wheels DIR] [--shadow]
       install.sh rollback [--site FILE]

  install           Install this release, or upgrade to it. History and state are kept.
  rollback          Go back to the release that ran before this one.

  --site FILE       Make this the site file. Needed the first time.
  --restore FILE    On a new box, take the site file and the data from this backup.
  --wheels DIR      Take bessctl and all that it needs from this folder, with no network.
  --shadow          Run in shadow mode until /etc/bessctl/run.env is removed.
  --python PROGRAM  Use this Python, not python3.
  --settle SECONDS  How long the controller must stay up for the switch to stand (15).
  --root DIR        Work under this folder and start nothing, for a trial.

Example:
  sudo deploy/install.sh install --site my-site.toml --shadow
END
}

refuse() { echo "error: $*" >&2; exit 2; }

UNITS=(bessctl.service bessctl-web.service bessctl-notify.service)
here=$(dirname "$(readlink -f "$0")")
action='' site='' backup='' wheels='' shadow='' root='' python=python3 settle_s=15
unfinished='' restored=''

read_arguments() {
    while (($#)); do
        case $1 in
            install | rollback) [[ -z $action ]] || refuse "give install or rollback, once"; action=$1 ;;
            --shadow) shadow=yes ;;
            --site | --restore | --wheels | --root | --python | --settle)
                [[ -n ${2:-} ]] || refuse "$1 needs a value"
                case $1 in
                    --site) site=$2 ;;
                    --restore) backup=$2 ;;
                    --wheels) wheels=$(realpath -m -- "$2") ;;
                    --root) root=$(realpath -m -- "$2"); root=${root%/} ;;
                    --python) python=$2 ;;
                    --settle) settle_s=$2 ;;
                esac
                shift ;;
            -h | --help) usage; exit ;;
            *) refuse "$1: unknown argument; see install.sh --help" ;;
        esac
        shift
    done
    [[ -n $action ]] || { usage >&2; exit 2; }
    opt=$root/opt/bessctl etc=$root/etc/bessctl
    [[ $settle_s =~ ^[0-9]+$ ]] || refuse "--settle $settle_s: give whole seconds"
    [[ -z $site || -f $site ]] || refuse "$site: no such file; check the path"
    [[ -z $backup || -f $backup ]] || refuse "$backup: no such file; check the path"
    [[ -z $backup || $action$site == install ]] || refuse "--restore goes with install, and in place of --site"
    [[ -n $site$backup || -f $etc/site.toml ]] || refuse "there is no $etc/site.toml yet; give one with --site FILE"
    [[ -z $wheels || -d $wheels ]] || refuse "$wheels: no such folder; check the path"
    [[ -n $root || $EUID == 0 ]] || refuse "run it with sudo, or try it out with --root DIR"
    [[ -n $root || -d /run/systemd/system ]] || refuse "systemd is not running here; try it out with --root DIR"
    # Under --root nothing is started, unless SYSTEMCTL names a program that stands in for systemctl.
    if [[ -n $root ]]; then systemctl=${SYSTEMCTL:-}; else systemctl=systemctl; fi
}

tidy() {
    rm -f "$etc/site.toml.new"
    [[ -z $unfinished ]] || rm -rf "$unfinished"
}

# Sets `release`. A virtual environment cannot be moved, so it is built where it will stay.
build_release() {
    local what=() ours=() pins=$here/../constraints.txt
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        refuse "$python is not Python 3.11 or later; use Debian 12 or later, or give --python"
    "$python" -c 'import pip, venv' 2>/dev/null || refuse "$python has no pip; run: apt install python3-pip"
    if [[ -n $wheels ]]; then
        ours=("$wheels"/bessctl-*.whl)
        [[ ${#ours[@]} == 1 && -f ${ours[0]} ]] ||
            refuse "$wheels: it must hold exactly one bessctl wheel; fill an empty folder with deploy/wheels.sh"
        what=(--no-index --find-links "$wheels" "${ours[0]}")
        pins=$wheels/constraints.txt
    else
        [[ -f $here/../pyproject.toml ]] || refuse "there is no source beside $here; give --wheels DIR"
        what=("$(dirname "$here")")
    fi
    [[ ! -f $pins ]] || what+=(--constraint "$pins")

    release=$(mktemp -d "$opt/releases/$(date -u +%Y%m%d-%H%M%S)-XXX")
    unfinished=$release
    chmod 755 "$release"
    echo "Building $release"
    "$python" -m venv --without-pip "$release"
    # Niced, because the old release is still controlling the plant. Compiled, because the services cannot
    # write bytecode, and a restart must be quick.
    nice "$python" -m pip --python "$release/bin/python" install --quiet --compile --only-binary :all: \
        --disable-pip-version-check --no-warn-script-location "${what[@]}" ||
        refuse "pip could not install the release (see above); nothing was switched"
    mkdir "$release/deploy"
    cp "$here"/{install.sh,bessctl,sysusers.conf} "${UNITS[@]/#/$here/}" "$release/deploy/"
    chmod 755 "$release/deploy/install.sh"
}

make_users() {
    install -D -m 644 "$release/deploy/sysusers.conf" "$root/etc/sysusers.d/bessctl.conf"
    [[ -n $root ]] || systemd-sysusers /etc/sysusers.d/bessctl.conf
}

# systemd gives the data folder to the controller's user when it starts.
restore_backup() {
    "$release/bin/bessctl" restore "$backup" "$etc/site.toml" --data-dir "$root/var/lib/bessctl" ||
        refuse "the backup was not restored; on a box that has a site already, use \`bessctl restore\`"
    restored=" The backup is restored, so leave out --restore next time."
}

# In its final folder and as the service's user, since that decides which files the site file can reach.
check_site() {
    local candidate=$etc/site.toml as_service=() verdict
    if [[ -n $site ]]; then
        candidate=$etc/site.toml.new
        install -m 644 -- "$site" "$candidate"
    fi
    [[ -n $root ]] || as_service=(runuser -u bessctl --)
    verdict=$(cd / && "${as_service[@]}" "$release/bin/bessctl" check "$candidate" --json) ||
        refuse "$(version "$release") does not accept ${site:-$candidate}; nothing was switched." \
            "Relative paths in it start from $etc.$1"
    [[ ! $verdict =~ \"devices\":\ 0 ]] ||
        refuse "${site:-$candidate}: it has no [devices], so it cannot be run; nothing was switched"
    check_secret "$verdict" token_file bessctl-web "$1"
    check_secret "$verdict" urls_file bessctl-notify "$1"
    # The service's user may not read the secrets, so their contents are checked by us.
    [[ -n $root || ! $verdict =~ \"(token|urls)_file\":\ \" ]] ||
        verdict=$("$release/bin/bessctl" check "$candidate" 2>&1) || refuse "${verdict#error: }; nothing was switched"
}

check_secret() {
    local path
    path=$("$python" -c 'import json, sys; print(json.load(sys.stdin).get(sys.argv[1]) or "")' "$2" <<<"$1")
    [[ -n $path && -z $root ]] || return 0
    [[ ! $path =~ ^/(home|root|tmp|var/tmp)/ ]] || refuse "$path: the services cannot see this folder; move it to $etc"
    runuser -u "$3" -- test -r "$path" ||
        refuse "$path: the user $3 cannot read it; run: sudo chgrp $3 '$path' && sudo chmod 640 '$path'." \
            "Nothing was switched.$4"
}

version() { "$1/bin/python" -I -c 'from importlib.metadata import version; print("bessctl", version("bessctl"))'; }

in_shadow() { grep -qs '^RUN_OPTIONS=.*--shadow' "$etc/run.env"; }

linked() { [[ ! -L $opt/$1 ]] || echo "$opt/$(readlink "$opt/$1")"; }

# These two rename into place, so that a power cut leaves the old or the new, never half of one.
link() { ln -sfn "releases/${2##*/}" "$opt/$1.new" && mv -T "$opt/$1.new" "$opt/$1"; }
put() { install -D -m "$1" "$2" "$3.part" && sync "$3.part" && mv -T "$3.part" "$3"; }

installed_units() {
    local unit
    for unit in "${UNITS[@]}"; do
        [[ ! -f $root/etc/systemd/system/$unit ]] || echo "$unit"
    done
}

activate() {
    local unit
    for unit in "${UNITS[@]}"; do
        if [[ -f $1/deploy/$unit ]]; then
            put 644 "$1/deploy/$unit" "$root/etc/systemd/system/$unit"
        elif [[ -f $root/etc/systemd/system/$unit ]]; then  # an earlier release has no such service
            [[ -z $systemctl ]] || "$systemctl" disable --quiet --now "$unit" || true
            rm "$root/etc/systemd/system/$unit"
        fi
    done
    put 755 "$1/deploy/bessctl" "$root/usr/local/bin/bessctl"
    link current "$1"
    sync "$opt" "$etc"
}

# `restart` returns once the controller says that it is ready. It must then stay up as the same process.
restart() {
    local pid unit
    [[ -n $systemctl ]] || return 0
    "$systemctl" daemon-reload && "$systemctl" restart bessctl.service || return 1
    pid=$("$systemctl" show --property MainPID --value bessctl.service)
    for unit in $(installed_units | tail -n +2); do
        "$systemctl" restart "$unit" || echo "warning: $unit did not start; see journalctl -u $unit" >&2
    done
    echo "Started; watching it for $settle_s s"
    sleep "$settle_s"
    [[ $pid != 0 && $("$systemctl" show --property MainPID --value bessctl.service) == "$pid" ]]
}

switch() {
    local old new_site='' new_shadow='' folder
    old=$(linked current)
    sync --file-system "$release"
    # A dropped SSH connection must not leave the switch half done.
    trap '' HUP INT PIPE
    unfinished=''
    if [[ -n $site ]] && ! cmp -s "$etc/site.toml.new" "$etc/site.toml"; then
        [[ ! -f $etc/site.toml ]] || { put 644 "$etc/site.toml" "$etc/site.toml.previous"; new_site=yes; }
        put 644 "$etc/site.toml.new" "$etc/site.toml"
    fi
    if [[ -n $shadow ]] && ! in_shadow; then
        echo 'RUN_OPTIONS=--shadow' >"$etc/run.env"
        new_shadow=yes
    fi
    activate "$release"
    if ! restart; then
        if [[ -z $old ]]; then
            "$systemctl" stop "${UNITS[@]}" || true
            rm "$opt/current"
            echo "error: the controller did not stay up, and is stopped; see journalctl -u bessctl" >&2
            exit 1
        fi
        [[ -z $new_site ]] || put 644 "$etc/site.toml.previous" "$etc/site.toml"
        [[ -z $new_shadow ]] || rm "$etc/run.env"
        activate "$old"
        restart || echo "error: the earlier release did not stay up either: THE PLANT HAS NO CONTROLLER" >&2
        echo "error: the controller did not stay up, so $(version "$old") is back; see journalctl -u bessctl" >&2
        exit 1
    fi
    [[ -z $old ]] || link previous "$old"
    [[ -z $systemctl ]] || installed_units | xargs "$systemctl" enable --quiet
    for folder in "$opt"/releases/*; do
        [[ $folder == "$release" || $folder == "$old" ]] || rm -rf "$folder"
    done
}

main() {
    read_arguments "$@"
    mkdir -p "$opt/releases" "$etc"
    exec 9>"$opt/.lock"
    flock --nonblock 9 || refuse "another install.sh is at work; wait for it"
    trap tidy EXIT
    if [[ $action == install ]]; then
        build_release
        make_users
        [[ -z $backup ]] || restore_backup
        check_site "$restored"
    else
        release=$(linked previous)
        [[ -n $release ]] || refuse "there is no earlier release to go back to"
        local hint=''
        [[ ! -f $etc/site.toml.previous ]] || hint=" For the site file before it, add --site $etc/site.toml.previous"
        check_site "$hint"
    fi
    switch
    echo "$(version "$release") is installed${root:+ under $root}, with $etc/site.toml."
    if in_shadow; then
        echo "Shadow mode: it writes to no device. To take control, remove $etc/run.env and restart bessctl."
    fi
}

main "$@"
