#!/bin/bash
# Installs a clone to a prefix, deletes the clone, and runs what is left.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# install_to PREFIX OPTION...
install_to() {
    local prefix=$1
    shift
    meson configure "$scratch/clone/build" --prefix "$prefix" "$@" >/dev/null
    meson install -C "$scratch/clone/build" --quiet >/dev/null
}

installs_guest_host_or_both() {
    clone_to "$scratch/clone"
    meson setup "$scratch/clone/build" "$scratch/clone" -Dtests=false >/dev/null
    install_to "$scratch/both"
    install_to "$scratch/guest" -Dguest=true -Dhost=false
    install_to "$scratch/host" -Dguest=false -Dhost=true
    rm -rf "$scratch/clone"
    prints '^vitrine-info$' sh -c "echo \$(ls '$scratch/guest/bin')"
    prints '^vitrine-host vitrine-libvirt$' sh -c "echo \$(ls '$scratch/host/bin')"
}

host_finds_the_icd_of_its_prefix() {
    prints 'Vitrine.*llvmpipe' "$scratch/both/bin/vitrine-host" -- "$scratch/both/bin/vitrine-info"
}

separate_prefixes_serve_a_guest() {
    prints 'B8G8R8A8_SRGB' qemu/run --prebuilt "$scratch" --host-program "$scratch/host/bin/vitrine-host" \
        --icd "$scratch"/guest/share/vulkan/icd.d/vitrine_icd.*.json -- "$scratch/guest/bin/vitrine-info"
}

run_cases installs_guest_host_or_both host_finds_the_icd_of_its_prefix separate_prefixes_serve_a_guest
