#!/bin/bash
# Cross-builds the whole tree for arm64. The driver then runs in an arm64 guest of this build's host, and both halves
# run together on an arm64 kernel. Arguments name the cases to run, in place of all.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/typing.sh"

cross=$source/build-arm64
# Inside the second system, which has the tools to make and boot it.
guest_root=/var/lib/vitrine-arm64-guest
guests_lavapipe=/usr/share/vulkan/icd.d/lvp_icd.json

in_cross_root() {
    tests/root --at "$roots/trixie-cross" trixie "$@"
}

builds_without_warnings() {
    in_cross_root qemu/setup cross cross-test
    [ -f "$cross/build.ninja" ] ||
        in_cross_root meson setup "$cross" --werror --cross-file guest/manifest/arm64.ini >/dev/null
    in_cross_root ninja --quiet -C "$cross"
    prints AArch64 readelf -h "$cross/host/vitrine-host"
}

# Without a way to run arm64 programs, the packages are only unpacked.
the_guests_root_is_made() {
    local packages list=$roots/trixie-cross$guest_root.list
    packages=$(sed -n 's/^arm64-guest //p' qemu/packages.txt | xargs)
    [ "$packages" != "$(cat "$list" 2>/dev/null)" ] || return 0
    in_cross_root rm -rf $guest_root
    in_cross_root mmdebstrap --quiet --variant=extract --arch=arm64 --include="$packages" trixie $guest_root \
        "$(qemu/setup --mirror)"
    echo "$packages" >"$list"
}

# boot FLAVOUR TEXT [QEMU-ARGUMENT]...
boot() {
    local page=4
    [ "$1" = arm64 ] || page=16
    printf '%s\n' "busybox grep -m 1 'KernelPageSize: *$page kB' /proc/self/smaps" "$2" >"$scratch/command"
    in_cross_root tests/ship/arm64/boot.sh $guest_root "$1" "$scratch" "${@:3}"
}

# in_guest FLAVOUR TEXT runs it with this machine's vitrine-host as the GPU.
in_guest() {
    start_desktop
    start 'vitrine-host --socket-path /tmp/gpu --max-outputs 2'
    await test -S "$scratch/tmp/gpu"
    boot "$1" "export VK_DRIVER_FILES=$cross/guest/vitrine_icd.json; $2" \
        -chardev "socket,id=gpu,path=$scratch/tmp/gpu" -device vhost-user-gpu-pci,chardev=gpu,max_outputs=2
}

enumerates() {
    in_guest arm64 "$cross/tests/enumeration/rules_test"
}

renders_as_the_hosts_driver_does() {
    mkdir "$scratch/x86"
    VT_TEST_NATIVE=1 "$build/$client" --reference="$scratch/x86" "${groups[@]}" >/dev/null
    in_guest arm64 "$cross/$client --reference=$scratch/x86 ${groups[*]} threads"
}

renders_in_a_guest_with_16_kib_pages() {
    in_guest arm64-16k "$cross/$client --reference=$scratch/x86 scenes memory sync"
}

# In its sandbox, on lavapipe.
the_host_runs_on_arm64() {
    boot arm64 "export VK_DRIVER_FILES=$guests_lavapipe
        mkdir /tmp/reference
        VT_TEST_NATIVE=1 $cross/$client --reference=/tmp/reference scenes >/dev/null
        $cross/host/vitrine-host -- $cross/$client --reference=/tmp/reference scenes memory"
}

the_host_refuses_16_kib_pages_by_name() {
    prints 'has pages of 16 KiB' boot arm64-16k \
        "! VK_DRIVER_FILES=$guests_lavapipe $cross/host/vitrine-host -- $cross/guest/vitrine-info"
}

[ $# != 0 ] || set -- builds_without_warnings the_guests_root_is_made enumerates renders_as_the_hosts_driver_does \
    renders_in_a_guest_with_16_kib_pages the_host_runs_on_arm64 the_host_refuses_16_kib_pages_by_name
run_cases "$@"
