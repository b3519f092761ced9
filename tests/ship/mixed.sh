#!/bin/bash
# Renders with the guest built on one Debian release and the host on the other, each in its own system.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

both_releases_build() {
    for suite in bookworm trixie; do
        build_in $suite build-$suite '' host/vitrine-host guest/vitrine-info
    done
}

# check GUEST HOST: what the guest draws has to match the host's driver byte for byte, over both transports.
check() {
    local guest=$source/build-$1 host=$source/build-$2 reference=$scratch/$2 socket=$scratch/$2.socket
    local manifest=$guest/guest/vitrine_icd.json
    mkdir "$reference"
    tests/root "$2" env VT_TEST_NATIVE=1 "$host/$client" --reference="$reference" "${groups[@]}" >/dev/null

    printf '#!/bin/sh\nexec "%s" %s "%s" "$@"\n' "$source/tests/root" "$2" "$host/host/vitrine-host" >"$scratch/host"
    chmod +x "$scratch/host"
    "$scratch/host" --local "$socket" &
    # shellcheck disable=SC2064
    trap "kill $!" EXIT
    timeout 120 sh -c "until [ -S '$socket' ]; do sleep 0.1; done"
    tests/root "$1" env VITRINE_SOCKET="$socket" VK_DRIVER_FILES="$manifest" \
        "$guest/$client" --reference="$reference" "${groups[@]}"

    qemu/run --prebuilt "$guest" --host-program "$scratch/host" --root "$roots/$1" --icd "$manifest" \
        --share "$source" --share "$reference" -- sh -ec \
        "'$guest/guest/vitrine-info'; '$guest/$client' --reference='$reference' scenes; $draw_cube"
}

guest_12_works_with_host_13() {
    check bookworm trixie
}

guest_13_works_with_host_12() {
    check trixie bookworm
}

run_cases both_releases_build guest_12_works_with_host_13 guest_13_works_with_host_12
