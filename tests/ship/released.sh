#!/bin/bash
# Runs each release's guest on this build's host, and this build's guest on each release's host. The client is
# the released one, since later cases may need what that release lacks.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

groups+=(rays recent version-1.4 capabilities large:a_64_mib_cache)
export VK_DRIVER_FILES=$lavapipe

release_builds() {
    build_release "$version" guest/vitrine-info "$client" tests/display/show_plane
}

hosts_driver_draws_the_reference() {
    mkdir "$reference"
    VT_TEST_NATIVE=1 "$released/$client" --reference="$reference" "${groups[@]}" >/dev/null
}

# on_socket GUEST HOST COMMAND...
on_socket() {
    local manifest=$1/guest/vitrine_icd.json host=$2/host/vitrine-host
    shift 2
    xvfb-run -a "$host" -- env VK_DRIVER_FILES="$manifest" VK_ICD_FILENAMES="$manifest" "$@"
}

# check_socket GUEST HOST
check_socket() {
    on_socket "$1" "$2" "$released/$client" --reference="$reference" "${groups[@]}" \
        entry-points ignored guarded-memory allocator threads
    prints 'B8G8R8A8_SRGB' on_socket "$1" "$2" "$1/guest/vitrine-info"
    prints ': Vitrine' on_socket "$1" "$2" sh -c 'vkcube --c 10 2>&1'
}

# check_vm GUEST HOST
check_vm() {
    prints 'Selected GPU.*: Vitrine' qemu/run --prebuilt "$1" --host-program "$2/host/vitrine-host" \
        --share "$reference" -- sh -ec "'$1/guest/vitrine-info' | grep B8G8R8A8_SRGB
        '$released/$client' --reference='$reference' scenes memory sync; $draw_cube"
}

# check_planes GUEST HOST: each format and mode shows in a host window and on a monitor.
check_planes() {
    local sink
    for sink in in_an_x11_window on_a_monitor; do
        prints 'PASSED.* 1 test' env VITRINE_TEST_ICD="$1/guest/vitrine_icd.json" \
            VITRINE_TEST_SHOW_PLANE="$released/tests/display/show_plane" VITRINE_TEST_HOST="$2/host/vitrine-host" \
            sh -c "'$build/tests/display/local_test' '*$sink' 2>&1"
    done
}

released_guest_works_on_the_socket() {
    check_socket "$released" "$build"
    check_planes "$released" "$build"
}

released_host_works_on_the_socket() {
    check_socket "$build" "$released"
    on_socket "$build" "$released" "$build/$client" steady feedback
    check_planes "$build" "$released"
}

released_guest_works_in_a_vm() {
    check_vm "$released" "$build"
}

released_host_works_in_a_vm() {
    check_vm "$build" "$released"
}

for version in "${!releases[@]}"; do
    echo "Release $version"
    released=$(release_folder "$version")/build
    reference=$scratch/reference-$version
    run_cases release_builds hosts_driver_draws_the_reference released_guest_works_on_the_socket \
        released_host_works_on_the_socket released_guest_works_in_a_vm released_host_works_in_a_vm
done
