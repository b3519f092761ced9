#!/bin/bash
# Runs the checks of windows that need Debian 13's programs or its Mesa, in a system of that release.
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck disable=SC2016
exec tests/root trixie sh -ec 'qemu/setup build run test desktop session
    [ -f build-trixie/build.ninja ] || meson setup build-trixie --werror >/dev/null
    ninja --quiet -C build-trixie guest/libvulkan_vitrine.so guest/vitrine-info host/vitrine-host \
        tests/present/syncobj_guest tests/present/many_draws tests/support/libopaque_shots.so "$@"
    status=0
    for program; do "build-trixie/$program" || status=1; done
    exit $status' sh tests/enumeration/native_test tests/present/mpv_test tests/present/debian13_test \
    tests/present/syncobj_test tests/deep/windows_test
