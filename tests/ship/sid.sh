#!/bin/bash
# Runs the tests on Debian unstable, with the newest headers, loader, validation layer and Mesa.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

tests_pass() {
    passes tests/run --debian sid --werror unit local vm
}

# The suites pass over a case whose extension the headers or the driver lack.
no_case_of_the_newest_extensions_was_passed_over() {
    local name log=build-sid/meson-logs/testlog.txt
    sed -n 's/^ *RENDER_CASE(\([a-z0-9_]*\),.*/\1/p' tests/render/client/extensions/*.c >"$scratch/cases"
    [ -s "$scratch/cases" ]
    while read -r name; do
        grep -q "OK \].*$name" $log || { echo "$name has not run" >&2 && false; }
    done <"$scratch/cases"
}

display_planes_bear_the_kernels_timer() {
    tests/root sid qemu/run --prebuilt build-sid -- "$PWD/build-sid/tests/present/pace_guest"
}

run_cases tests_pass no_case_of_the_newest_extensions_was_passed_over display_planes_bear_the_kernels_timer
