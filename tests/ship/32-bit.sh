#!/bin/bash
# Runs the enumeration and rendering tests as 32-bit programs, against this build's 64-bit host. A second
# system holds the 32-bit libraries, and it boots as a guest, since not every kernel runs such programs.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

guest=$source/build-i386

builds_without_warnings() {
    tests/root bookworm qemu/setup build32 test32
    build_in bookworm build-i386 '--cross-file guest/manifest/i386.ini -Dhost=false' tests/enumeration/rules_test
    prints 'elf32-i386' objdump -f "$guest/guest/libvulkan_vitrine.so"
}

in_guest() {
    qemu/run --prebuilt build --monitors 2 --root "$roots/bookworm" --icd "$guest/guest/vitrine_icd.json" \
        --share "$source" --share "$scratch" -- "$@"
}

enumerates() {
    in_guest "$guest/tests/enumeration/rules_test"
}

renders_as_the_hosts_driver_does() {
    VT_TEST_NATIVE=1 "build/$client" --reference="$scratch" "${groups[@]}" >/dev/null
    in_guest "$guest/$client" --reference="$scratch" "${groups[@]}" ignored large:a_64_mib_shader threads
}

run_cases builds_without_warnings enumerates renders_as_the_hosts_driver_does
