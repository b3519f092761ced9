#!/bin/bash
# An ordinary user's podman container, which has no driver but Vitrine's, renders through the local socket.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/../cases.sh"

as_user() {
    runuser -u tenant -- env -C /home/tenant timeout 900 "$@"
}

# in_container COMMAND runs the manual's recipe, with that command in place of its own.
in_container() {
    local recipe
    recipe=$(python3 tests/ship/markdown.py block docs/manual/containers.md 'podman run')
    rm -rf /tmp/gpu
    as_user bash -ec "trap 'kill %1; wait' EXIT; ${recipe/IMAGE vitrine-info/$1}"
}

the_image_is_made() {
    useradd --create-home tenant
    # The user has not logged in, and so has no systemd of their own.
    printf '[engine]\ncgroup_manager = "cgroupfs"\n' >/etc/containers/containers.conf
    as_user podman import --quiet - localhost/small </mnt/image.tar
}

the_manuals_command_finds_the_device() {
    prints '^Device: Vitrine \(llvmpipe' in_container 'localhost/small /bin/vitrine-info'
}

it_draws_what_the_hosts_driver_does() {
    mkdir "$scratch/reference"
    VT_TEST_NATIVE=1 /mnt/render-client --reference="$scratch/reference" scenes >/dev/null
    in_container "-v $scratch/reference:/reference localhost/small /bin/render-client --reference=/reference scenes"
}

run_cases the_image_is_made the_manuals_command_finds_the_device it_draws_what_the_hosts_driver_does
