#!/bin/bash
# initramfs.sh ROOT boots the kernel and the initramfs of a Debian that has vitrine-guest, with the manual's
# options. It stops just before a disk's passphrase would be asked for, and types on that console through VNC.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/typing.sh"

root=$1

the_console_shows_what_is_typed() {
    local recipe boot="-kernel vmlinuz -initrd initrd -append 'break=premount ENV=/profile'"
    cat >"$desk/profile" <<'END'
show() { printf '\033]P0%s\033[2J' "$1"; }
show 123456
END
    cp "$root/vmlinuz" "$desk"
    echo profile | env -C "$desk" busybox cpio -o -H newc | cat - "$root/initrd.img" >"$desk/initrd"
    recipe=$(block docs/manual/qemu.md 'vhost-user-input-pci')
    recipe=${recipe/-accel kvm -cpu host/-accel tcg}
    start "${recipe/-drive file=guest.qcow2,if=virtio/$boot} & wait"
    await test -S "$scratch/tmp/vnc.sock"
    "$build/tests/vnc/typist" "$scratch/tmp/vnc.sock" keys
}

run_cases the_console_shows_what_is_typed
