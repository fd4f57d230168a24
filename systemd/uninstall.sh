#!/bin/sh
# Removes Upright's service and program.
set -eu

usage="usage: sudo $0 [--purge] [--root DIR]
  --purge     also remove the settings, the history and the user
  --root DIR  remove what install.sh --root DIR put there"
root='' purge=
while [ $# -gt 0 ]; do
    case $1 in
        --purge) purge=yes ;;
        --root) root=$(realpath -m "${2:?--root needs a folder}"); shift ;;
        -h | --help) echo "$usage"; exit 0 ;;
        *) echo "$usage" >&2; exit 2 ;;
    esac
    shift
done
if [ -z "$root" ] && [ "$(id -u)" != 0 ]; then
    echo "Error: This needs root. Run: sudo $0" >&2
    exit 1
fi

unit=$root/etc/systemd/system/upright.service
[ -n "$root" ] || [ ! -f "$unit" ] || systemctl disable --now upright.service
rm -rf "$unit" "$root/opt/upright" "$root/usr/local/bin/upright" "$root/etc/sysusers.d/upright.conf"
[ -n "$root" ] || systemctl daemon-reload
if [ -n "$purge" ]; then
    rm -rf "$root/etc/upright" "$root/var/lib/upright"
    [ -n "$root" ] || ! id upright >/dev/null 2>&1 || userdel upright
    echo "Upright is removed, with its settings and history."
else
    echo "Upright is removed. Its settings and history stay in /etc/upright and /var/lib/upright."
fi
