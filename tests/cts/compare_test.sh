#!/bin/bash
# compare.py, with a scripted stand-in for deqp-vk and the real vitrine-host.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/../ship/cases.sh"

export VK_DRIVER_FILES=$lavapipe VK_ICD_FILENAMES=$lavapipe RUNS=$scratch/runs
unset VITRINE_SOCKET

# compare STATUS GROUP [OPTION]... runs it on a group of the stand-in's cases, and expects that status.
compare() {
    local status=0
    : >"$RUNS"
    tests/cts/compare.py tests/cts/stand_in.py --host "$build/host/vitrine-host" --match "dEQP-VK.$2.*" "${@:3}" \
        >"$scratch/report" 2>&1 || status=$?
    [ $status = "$1" ] && return
    cat "$scratch/report" >&2
    echo "the status is $status, not $1" >&2
    return 1
}

reports() {
    prints "$1" cat "$scratch/report"
}

ran_on() {
    sed -n "s/^$1 //p" "$RUNS" | sort
}

a_seed_chooses_one_sample_for_both() {
    local first
    compare 0 plain --count 10 --seed 7 --deqp-vk-device-id=2
    reports '^0 of 10 cases with seed 7 are worse'
    first=$(ran_on native)
    [ "$(grep -c ' 2$' <<<"$first")" = 10 ]
    [ "$(ran_on vitrine)" = "$first" ]
    compare 0 plain --count 20 --seed 7 --deqp-vk-device-id=2
    [ "$(ran_on native | grep -cxF "$first")" = 10 ]
    compare 0 plain --count 10 --seed 8 --deqp-vk-device-id=2
    [ "$(ran_on native)" != "$first" ]
}

what_is_no_worse_passes() {
    compare 0 alike
    reports '^differs .*Pass.NotSupported: Pass on the host.s driver, NotSupported on Vitrine \(two\)'
    [ "$(grep -c '^differs' "$scratch/report")" = 4 ]
}

crashes_and_failures_cost_only_their_cases() {
    compare 1 bad
    reports '^WORSE .*bad.Pass.Crash: .* Crash on Vitrine .*last words'
    reports '^Vitrine: 2 Crash, 1 DeviceLost, 1 Fail, 1 NotRun, 1 Pass$'
    reports '^5 of 6 cases'
}

hangs_cost_only_their_cases() {
    compare 1 hung --timeout 0.1
    reports '^Vitrine: 1 Pass, 2 Timeout$'
}

a_crash_after_the_last_case_counts() {
    compare 1 late
    reports '^WORSE .*outside the cases.* Crash on Vitrine'
}

comparing_nothing_is_no_success() {
    compare 2 none
    reports 'no case ran on Vitrine'
    compare 2 unknown
    reports 'no case that matches.*--match'
    compare 2 plain --deqp-unknown=1
    reports 'could not list its cases'
    compare 2 plain --host "$scratch/absent"
    reports 'there is no program .*--host'
}

run_cases a_seed_chooses_one_sample_for_both what_is_no_worse_passes crashes_and_failures_cost_only_their_cases \
    hangs_cost_only_their_cases a_crash_after_the_last_case_counts comparing_nothing_is_no_success
