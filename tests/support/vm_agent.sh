#!/bin/sh
# The guest's end of vm.c. Reads "run JOB" and "signal JOB NUMBER" from standard input, where JOB is the stem
# of the job's files in the shared folder.

run() {
    # shellcheck disable=SC2016
    setsid sh -c 'echo $$ >"/run/job-${0##*/}"; . "$0.sh"' "$1" </dev/null >"$1.out" 2>"$1.err"
    echo $? >"$1.tmp"
    mv "$1.tmp" "$1.status"
}

signal() {
    while [ ! -s "/run/job-${1##*/}" ]; do
        sleep 0.1
    done
    read -r group <"/run/job-${1##*/}"
    kill "-$2" "-$group"
}

echo "agent ready"
while read -r verb job number; do
    case $verb in
    run) run "$job" 2>/dev/null & ;;
    signal) signal "$job" "$number" 2>/dev/null ;;
    *) exit 0 ;;
    esac
done
