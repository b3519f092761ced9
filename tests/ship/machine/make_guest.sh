#!/bin/bash
# make_guest.sh FOLDER packs the installed vitrine-guest, busybox and FOLDER/render-client into the two smallest
# systems that can use them: FOLDER/image.tar for a container, and FOLDER/initramfs for a VM.
set -euo pipefail

folder=$1
tree=$(mktemp -d)
trap 'rm -rf "$tree"' EXIT
chmod 755 "$tree"
mkdir -p "$tree"/{usr/bin,usr/lib,usr/lib64,dev,proc,sys,tmp}
ln -s usr/bin usr/lib usr/lib64 "$tree"
cp "$folder/render-client" /usr/bin/busybox "$tree/usr/bin"

{
    dpkg -L vitrine-guest | grep -E '/bin/.|\.so$|\.json$'
    ldd /usr/bin/vitrine-info /usr/lib/*/libvulkan_vitrine.so "$folder/render-client" | grep -oP '/\S+(?= \(0x)'
} | sort -u | xargs cp --dereference --parents -t "$tree"
tar -C "$tree" -cf "$folder/image.tar" .

release=$(readlink /vmlinuz | cut -d - -f 2-)
modprobe -S "$release" --show-depends -a virtio_pci virtio_gpu button evdev | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
    while read -r module; do
        name=$(basename "$module" .xz)
        busybox xzcat "$module" >"$tree/$name"
        echo "/$name" >>"$tree/modules"
    done
cp "$(dirname "$0")/guest_init" "$tree/init"
(cd "$tree" && find . | busybox cpio -o -H newc 2>/dev/null) >"$folder/initramfs"
