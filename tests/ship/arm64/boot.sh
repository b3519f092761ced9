#!/bin/bash
# boot.sh ROOT FLAVOUR SCRATCH [QEMU-ARGUMENT]... boots the arm64 system in ROOT with its kernel of that flavour, runs
# SCRATCH/command there, and fails if that does.
set -euo pipefail

root=$1 flavour=$2 scratch=$3
shift 3
source=$(readlink -f "$(dirname "$0")/../../..")
kernel=$(echo "$root"/boot/vmlinuz-*-"$flavour")
release=${kernel##*/vmlinuz-}
tree=$(mktemp -d -p "$scratch")

[ -e "$root/lib/modules/$release/modules.dep" ] || depmod -b "$root" "$release"
modprobe -d "$root" -S "$release" --show-depends -a virtio_pci 9pnet_virtio 9p overlay virtio_gpu |
    awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        name=$(basename "$module" .xz)
        xzcat "$module" >"$tree/$name"
        echo "/$name" >>"$tree/modules"
    done
install -D "$root/usr/bin/busybox" "$tree/bin/busybox"
cp "$source/tests/ship/arm64/init" "$tree"
printf 'source=%q scratch=%q\n' "$source" "$scratch" >"$tree/settings"
(cd "$tree" && find . | cpio --quiet -o -H newc) >"$scratch/initramfs"

rm -f "$scratch/passed"
# The second processor starts once Linux has set up PCI; qemu/launcher/machine.py says why.
timeout 3000 qemu-system-aarch64 -nodefaults -no-user-config -no-reboot -display none -serial stdio \
    -object memory-backend-memfd,id=ram,size=3G,share=on -machine virt,memory-backend=ram -m 3G \
    -cpu neoverse-n1 -smp 2 -kernel "$kernel" -initrd "$scratch/initramfs" \
    -append 'console=ttyAMA0 quiet panic=-1 mitigations=off cryptomgr.notests maxcpus=1' \
    -virtfs "local,path=$root,mount_tag=root,security_model=none,readonly=on" \
    -virtfs "local,path=$source,mount_tag=source,security_model=none,readonly=on" \
    -virtfs "local,path=$scratch,mount_tag=scratch,security_model=none" "$@" </dev/null | tr -d '\r'
[ -e "$scratch/passed" ]
