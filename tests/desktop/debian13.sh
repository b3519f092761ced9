#!/bin/bash
# Builds one of this folder's programs in a Debian 13 system, and runs it there:
#
#   debian13.sh PROGRAM [ARGUMENT]...
set -euo pipefail
cd "$(dirname "$0")/../.."

# shellcheck disable=SC2016
exec tests/root trixie sh -ec 'qemu/setup build run test session
    [ -f build-trixie/build.ninja ] || meson setup build-trixie --werror >/dev/null
    ninja --quiet -C build-trixie guest/libvulkan_vitrine.so guest/vitrine-info host/vitrine-host \
        tests/desktop/client tests/support/libopaque_shots.so "tests/desktop/$0"
    exec "build-trixie/tests/desktop/$0" "$@"' "$@"
