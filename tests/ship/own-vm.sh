#!/bin/bash
# Types and clicks through VNC in a VM that is set up as the manual says: by QEMU's options, and by libvirt on
# the sockets of the systemd unit. Emulation stands in for KVM, and a small guest for the disk.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/typing.sh"

vnc=$scratch/tmp/vnc.sock

the_guest_is_made() {
    PYTHONPATH=qemu/launcher /usr/bin/python3 -B tests/ship/small_guest.py "$scratch"
}

works_through_vnc() {
    await test -S "$vnc"
    "$build/tests/vnc/typist" "$vnc"
}

qemus_options_give_a_screen_and_input() {
    local recipe
    recipe=$(block docs/manual/qemu.md 'vhost-user-input-pci')
    recipe=${recipe/-accel kvm -cpu host/-accel tcg}
    start "${recipe/-drive file=guest.qcow2,if=virtio/-kernel ../bzImage -initrd ../initramfs} & wait"
    works_through_vnc
}

unit_values() {
    sed -n "s/^$2=//p" "$1" | sed "s|%i|desk|; s|/run/vitrine/|$scratch/tmp/|"
}

# Listens and starts the service as the units say. packages.sh has systemd itself read them.
start_units() {
    local sockets command
    sockets=$(unit_values qemu/vitrine-host@.socket ListenStream | sed 's/^/--listen=/' | xargs)
    command=$(unit_values qemu/vitrine-host@.service.in ExecStart)
    start "CACHE_DIRECTORY=cache OPTIONS='--vnc-listen /tmp/vnc.sock'
        systemd-socket-activate -E VK_DRIVER_FILES ${sockets//$scratch/} ${command/@BINDIR@/../desk/build/host} &
        wait"
    await test -S "$scratch/tmp/desk.input"
}

# virt-qemu-run is libvirt's QEMU driver without its daemon.
libvirts_domain_does_on_the_units_sockets() {
    start_units
    /usr/bin/python3 tests/ship/emulated_domain.py qemu/libvirt-desktop.xml "$scratch" |
        sed "s|/run/vitrine/|$scratch/tmp/|" >"$desk/domain.xml"
    mkdir -p "$desk/libvirt/etc"
    printf '%s\n' 'security_driver = "none"' 'stdio_handler = "file"' 'cgroup_controllers = []' \
        'namespaces = []' >"$desk/libvirt/etc/qemu.conf"
    # The driver insists on the user that the daemon's package makes. In this namespace, that is root.
    echo libvirt-qemu:x:0:0::/:/bin/false | cat /etc/passwd - >"$desk/passwd"
    echo libvirt-qemu:x:0: | cat /etc/group - >"$desk/group"
    start "unshare --mount sh -c 'mount --bind passwd /etc/passwd && mount --bind group /etc/group &&
        exec virt-qemu-run --root \$PWD/libvirt domain.xml' & wait"
    works_through_vnc
}

run_cases the_guest_is_made qemus_options_give_a_screen_and_input libvirts_domain_does_on_the_units_sockets
