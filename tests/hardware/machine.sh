#!/bin/bash
# Runs a command where /sys and /dev show other devices, in namespaces of its own.
#
#   machine.sh FOLDER DEVICE... -- COMMAND...
#
# FOLDER is empty, and the caller's to remove. A DEVICE is one of:
#   card=DRIVER   an AMD card on PCI, taken by that kernel driver; an empty name leaves it without
#   node=STATE    its render node, which in /dev is open, forbidden or absent
#   nvidia        /dev/nvidiactl
#   modeset=STATE /dev/nvidia-modeset, open or forbidden
#   udmabuf       /dev/udmabuf, which only opens
#   shmem=MODES   the text of the setting for transparent huge pages, which is otherwise missing
#   reserved=N    so many pages for hugetlbfs
#   libexec=PATH  a folder in the place of /usr/libexec
set -euo pipefail

if [ -z "${VT_TEST_UNSHARED-}" ]; then
    VT_TEST_UNSHARED=1 exec unshare --map-root-user --mount "$0" "$@"
fi

folder=$1
shift
mount -t tmpfs none "$folder"
card=$folder/bus/pci/devices/0000:03:00.0
mkdir -p "$folder"/{class/drm,bus/pci/devices,dev/dri,dev/shm,mm/transparent_hugepage,mm/hugepages/hugepages-2048kB}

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
    modeset=*)
        lend zero nvidia-modeset
        [ "$device" != modeset=forbidden ] || mount -o remount,bind,nodev "$folder/dev/nvidia-modeset"
        ;;
    udmabuf) lend zero udmabuf ;;
    shmem=*) echo "${device#*=}" >"$folder/mm/transparent_hugepage/shmem_enabled" ;;
    reserved=*) echo "${device#*=}" >"$folder/mm/hugepages/hugepages-2048kB/nr_hugepages" ;;
    libexec=*) mount --bind "${device#*=}" /usr/libexec ;;
    --) break ;;
    esac
done
mount --bind "$folder/class" /sys/class
mount --bind "$folder/bus" /sys/bus
mount --bind "$folder/mm" /sys/kernel/mm
mount --rbind "$folder/dev" /dev
exec "$@"
