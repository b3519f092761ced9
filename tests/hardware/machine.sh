#!/bin/bash
# Runs a command where /sys and /dev show other devices, in namespaces of its own.
#
#   machine.sh FOLDER DEVICE... -- COMMAND...
#
# FOLDER is empty, and the caller's to remove. A DEVICE is one of:
#   card=DRIVER   an AMD card on PCI, taken by that kernel driver; an empty name leaves it without
#   node=STATE    its render node, which in /dev is open, forbidden or absent
#   nvidia        /dev/nvidiactl
set -euo pipefail

if [ -z "${VT_TEST_UNSHARED-}" ]; then
    VT_TEST_UNSHARED=1 exec unshare --map-root-user --mount "$0" "$@"
fi

folder=$1
shift
mount -t tmpfs none "$folder"
card=$folder/bus/pci/devices/0000:03:00.0
mkdir -p "$folder"/{class/drm,bus/pci/devices,dev/dri,dev/shm}

# lend REAL NAME
lend() {
    touch "$folder/dev/$2"
    mount --bind "/dev/$1" "$folder/dev/$2"
}

for name in null zero urandom; do
    lend $name $name
done
for (( ; $# > 0; )); do
    device=$1
    shift
    case $device in
    card=*)
        mkdir "$card"
        echo 0x030000 >"$card/class"
        echo 0x1002 >"$card/vendor"
        [ "$device" = card= ] || ln -s "../../drivers/${device#card=}" "$card/driver"
        ;;
    node=*)
        mkdir "$folder/class/drm/renderD128"
        ln -s "$card" "$folder/class/drm/renderD128/device"
        [ "$device" = node=absent ] || lend zero dri/renderD128
        [ "$device" != node=forbidden ] || mount -o remount,bind,nodev "$folder/dev/dri/renderD128"
        ;;
    nvidia) lend zero nvidiactl ;;
    --) break ;;
    esac
done
mount --bind "$folder/class" /sys/class
mount --bind "$folder/bus" /sys/bus
mount --rbind "$folder/dev" /dev
exec "$@"
