#!/bin/bash
# Builds udmabuf_test in Debian 13, and runs it there. Needs root.
set -euo pipefail

cd "$(dirname "$0")/../.."
in_debian_13=(tests/root trixie)
! grep -qx VERSION_CODENAME=trixie /etc/os-release || in_debian_13=()

"${in_debian_13[@]}" qemu/setup build run test
[ -f build-trixie/build.ninja ] || "${in_debian_13[@]}" meson setup build-trixie
"${in_debian_13[@]}" ninja -C build-trixie host/vitrine-host guest/libvulkan_vitrine.so \
    tests/render/client/render-client tests/render/udmabuf_test tests/hardware/scatter \
    tests/render/huge_pages.so tests/render/vm_ram
exec "${in_debian_13[@]}" build-trixie/tests/render/udmabuf_test
