#!/bin/bash
# Runs the manual's commands on this machine's Debian release, and on the other one in a second system.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

other=trixie
! grep -qx VERSION_CODENAME=trixie /etc/os-release || other=bookworm

both_releases_are_ready() {
    qemu/setup manual
    tests/root $other qemu/setup manual
    build_in $other build-$other '' host/vitrine-host guest/vitrine-info
}

commands_work_here() {
    tests/ship/commands.sh
    tests/ship/slow_commands.sh
}

commands_work_on_the_other_release() {
    export VITRINE_TEST_BUILD=build-$other
    tests/root $other tests/ship/commands.sh
    tests/root $other tests/ship/slow_commands.sh
}

run_cases both_releases_are_ready commands_work_here commands_work_on_the_other_release
