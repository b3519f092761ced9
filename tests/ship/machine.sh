#!/bin/bash
# Boots a whole Debian 13 that has the packages, and runs the scripts of tests/ship/machine/ in it. It stands for a
# user's host, with its own kernel, systemd, udev, AppArmor, libvirtd and podman. Its guests are nested in it.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

root=$roots/trixie-machine
share=$scratch/share
parts=("$@")
[ $# != 0 ] || parts=(udmabuf podman libvirt systemd)

in_root() {
    tests/root --at "$root" trixie "$@"
}

packages_install() {
    tests/root trixie debian/build "$share" >/dev/null 2>"$scratch/build.log" ||
        { tail -n 40 "$scratch/build.log" >&2 && false; }
    in_root qemu/setup machine
    in_root dpkg --purge vitrine-host vitrine-guest >/dev/null 2>&1
    in_root apt-get -qq install --no-install-recommends "$share"/vitrine-{host,guest}_*.deb >/dev/null
}

its_initramfs_has_a_screen_and_a_keyboard() {
    tests/ship/initramfs.sh "$root"
}

disk_and_guest_are_made() {
    cp "$build/$client" "$share"
    in_root tests/ship/machine/make_guest.sh "$share"
    PYTHONPATH=qemu/launcher /usr/bin/python3 -B -c 'import kernel, sys
sys.stdout.buffer.write(kernel.extract_vmlinux(sys.stdin.buffer.read()))' <"$root/vmlinuz" >"$share/vmlinux"
    /sbin/mkfs.ext4 -q -O ^has_journal -d "$root" "$scratch/disk" 6G
}

# The virtio GPU is there only to give the machine a render node, once a script loads its driver.
# The second processor starts once udev has loaded the other drivers; qemu/launcher/machine.py says why.
scripts_pass_in_the_machine() {
    local arguments=(root=/dev/vda rw console=ttyS0 panic=-1 mitigations=off modprobe.blacklist=virtio_gpu
        "systemd.mount-extra=source:$source:9p:ro" systemd.mount-extra=share:/mnt:9p
        maxcpus=1 "systemd.run=\"sh -c 'udevadm settle; echo 1 >/sys/devices/system/cpu/cpu1/online'\""
        "systemd.run=\"$source/tests/ship/machine/main.sh ${parts[*]}\""
        systemd.run_success_action=poweroff-immediate systemd.run_failure_action=poweroff-immediate)
    timeout 6000 qemu-system-x86_64 -nodefaults -no-user-config -no-reboot -display none -machine q35 \
        -accel tcg -cpu Nehalem -smp 2 -m 4G -kernel "$share/vmlinux" -initrd "$root/initrd.img" \
        -append "${arguments[*]}" -drive "file=$scratch/disk,format=raw,if=virtio,cache=unsafe" \
        -virtfs "local,path=$source,mount_tag=source,security_model=none,readonly=on" \
        -virtfs "local,path=$share,mount_tag=share,security_model=none" -device virtio-gpu-pci \
        -serial "file:$scratch/console" -serial stdio </dev/null
    [ -e "$share/ended" ] || tail -n 40 "$scratch/console" >&2
    [ -e "$share/passed" ]
}

run_cases packages_install its_initramfs_has_a_screen_and_a_keyboard disk_and_guest_are_made \
    scripts_pass_in_the_machine
