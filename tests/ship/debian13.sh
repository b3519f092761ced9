#!/bin/bash
# Runs the tests on Debian 13, and checks what its newer headers add.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

tests_pass() {
    passes tests/run --debian 13 --werror unit local vm
}

guest_has_vulkan_1_4_and_135_extensions() {
    tests/root trixie env VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json \
        qemu/run --prebuilt build-trixie -- vulkaninfo >"$scratch/info"
    grep -m 1 'deviceName.*Vitrine' "$scratch/info"
    grep -m 1 'apiVersion *= 1\.4\.' "$scratch/info"
    local count
    count=$(sed -n 's/^Device Extensions: count = //p' "$scratch/info")
    echo "$count device extensions"
    [ "$count" -ge 135 ]
}

run_cases tests_pass guest_has_vulkan_1_4_and_135_extensions
