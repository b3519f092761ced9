#!/bin/bash
# Runs the 32-bit ICD's tests in a second system, which spares this one the 32-bit libraries.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

enumerates_and_renders_in_32_bits() {
    passes tests/root bookworm env VITRINE_BUILD=build-bookworm tests/run --32-bit --werror local vm
    prints 'elf32-i386' objdump -f build-bookworm-i386/guest/libvulkan_vitrine.so
}

run_cases enumerates_and_renders_in_32_bits
