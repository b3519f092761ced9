#!/bin/bash
# Builds release 6658803 once, and runs release_test on it.
set -euo pipefail

commit=6658803a9dce615965073044cc61373d05e86518
build=$(readlink -f "${VITRINE_TEST_BUILD:-build}")
kept=$build/released-${commit:0:7}
cd "$(dirname "$0")/../.."

if [ ! -d "$kept" ]; then
    rm -rf "$kept.new"
    mkdir "$kept.new"
    git -c safe.directory='*' archive $commit | tar -x -C "$kept.new"
    mv -T "$kept.new" "$kept"
fi
[ -f "$kept/build/build.ninja" ] || meson setup "$kept/build" "$kept" >/dev/null
ninja --quiet -C "$kept/build" host/vitrine-host guest/libvulkan_vitrine.so

VITRINE_TEST_HOST=$kept/build/host/vitrine-host VITRINE_TEST_ICD=$kept/build/guest/vitrine_icd.json \
    exec "$build/tests/async/release_test"
