#!/bin/bash
# Runs the README's commands in a new Debian 12 that has only git, which shows any missing package.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# The empty cache makes qemu/run fetch its kernel too.
in_clone() {
    tests/root --at "$scratch/root" bookworm env -i -C /root/vitrine HOME=/root XDG_CACHE_HOME=/root/empty \
        PATH=/usr/sbin:/usr/bin "$@"
}

first_run_installs_builds_and_reports() {
    tests/root --at "$scratch/root" bookworm sh -c 'apt-get update && apt-get -y install git' >/dev/null
    clone_to "$scratch/root/root/vitrine"
    prints 'Vitrine.*llvmpipe' in_clone qemu/run 2>"$scratch/progress" || { tail -n 40 "$scratch/progress" && false; }
    grep -q 'will install' "$scratch/progress"
}

second_run_takes_under_40_seconds() {
    SECONDS=0
    prints 'Vitrine.*llvmpipe' in_clone qemu/run
    echo "the second run took $SECONDS s"
    [ $SECONDS -lt 40 ]
}

# The viewer and its X server are this machine's, and reach the clone through /tmp.
desktop_installs_and_works_through_tigervnc() {
    cat >"$scratch/launcher" <<END
#!/bin/sh
exec $source/tests/root --at $scratch/root bookworm env -i -C /root/vitrine HOME=/root \\
    XDG_CACHE_HOME=/root/empty PATH=/usr/sbin:/usr/bin qemu/run "\$@"
END
    chmod +x "$scratch/launcher"
    VITRINE_TEST_LAUNCHER=$scratch/launcher "$build/tests/vnc/live_test" tigervnc 2>&1 | sed 's/^/    /'
}

only_installing_needs_root() {
    in_clone sh -c 'useradd -m user && cp -a /root/vitrine /home/user && rm -r /home/user/vitrine/build &&
        chown -R user /home/user'
    prints 'Vitrine.*llvmpipe' in_clone su - user -c 'vitrine/qemu/run'
}

tests_pass() {
    passes in_clone tests/run
}

run_cases first_run_installs_builds_and_reports second_run_takes_under_40_seconds \
    desktop_installs_and_works_through_tigervnc only_installing_needs_root tests_pass
