#!/bin/bash
# The package's settings for udmabuf take effect at boot, and when it is installed in a running system.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/../cases.sh"

parameters=/sys/module/udmabuf/parameters

# creates RUNS PAGES-IN-EACH, as libvirt's user.
creates() {
    runuser -u libvirt-qemu -- python3 - "$@" <tests/ship/machine/create_udmabuf.py
}

settings_hold() {
    creates $((682 * 256)) 1
    creates 1 $((1024 * 256))
    prints '^kvm 660$' stat -c '%G %a' /dev/udmabuf
    prints ':uaccess:' udevadm info --query=property --property=CURRENT_TAGS /dev/udmabuf
    prints '70-vitrine-udmabuf.rules.* MODE' sh -c 'udevadm test /sys/class/misc/udmabuf 2>&1'
}

settings_hold_after_boot() {
    udevadm settle
    settings_hold
}

the_kernels_defaults_refuse_the_same() {
    dpkg --purge vitrine-host >/dev/null
    echo 1024 >$parameters/list_limit
    echo 64 >$parameters/size_limit_mb
    prints 'Invalid argument' eval '! creates 2025 1 2>&1'
    prints 'Invalid argument' eval "! creates 1 $((65 * 256)) 2>&1"
}

settings_hold_once_the_package_is_installed() {
    chown root:root /dev/udmabuf
    chmod 600 /dev/udmabuf
    dpkg --install /mnt/vitrine-host_*.deb >/dev/null
    settings_hold
}

run_cases settings_hold_after_boot the_kernels_defaults_refuse_the_same settings_hold_once_the_package_is_installed
