#!/bin/bash
# Runs no_virgl_test on Debian 13's Mesa, in a system of that release.
set -euo pipefail
cd "$(dirname "$0")/../.."

exec tests/root trixie sh -ec 'qemu/setup build run test
    [ -f build-trixie/build.ninja ] || meson setup build-trixie --werror >/dev/null
    ninja --quiet -C build-trixie guest/libvulkan_vitrine.so guest/vitrine-info host/vitrine-host \
        tests/device/opengl_guest tests/device/vulkan_guest tests/device/no_virgl_test
    exec build-trixie/tests/device/no_virgl_test'
