#!/bin/bash
# Runs the build under test on today's QEMU and Linux of Debian 13's backports. Neither is installed.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/../ship/cases.sh"

qemu=$scratch/qemu
export PATH=$scratch/bin:$PATH VITRINE_KERNEL=backports

# is_at_least VERSION OTHER
is_at_least() {
    echo "version $1"
    dpkg --compare-versions "$1" ge "$2"
}

in_guest() {
    VK_DRIVER_FILES=$lavapipe qemu/run --prebuilt "$build" -- "$@"
}

# It runs on its own C library, whose loader takes its name so that the tests find the process.
qemu_is_11_1_or_later() {
    PYTHONPATH=qemu/launcher /usr/bin/python3 -B -c 'import backports, pathlib, sys
backports.unpack("qemu-system-x86", "", *map(pathlib.Path, sys.argv[1:]))' "$scratch" "$qemu"
    local libraries=$qemu/usr/lib/x86_64-linux-gnu
    ln -s "$libraries/ld-linux-x86-64.so.2" "$qemu/qemu-system-x86_64"
    mkdir "$scratch/bin"
    cat >"$scratch/bin/qemu-system-x86_64" <<END
#!/bin/sh
QEMU_MODULE_DIR=$libraries/qemu exec $qemu/qemu-system-x86_64 --library-path $libraries \\
    $qemu/usr/bin/qemu-system-x86_64 -L $qemu/usr/share/qemu -L $qemu/usr/share/seabios "\$@"
END
    chmod +x "$scratch/bin/qemu-system-x86_64"
    is_at_least "$(qemu-system-x86_64 --version | grep -oP 'version \K[0-9.]+')" 11.1
}

linux_is_7_3_or_later() {
    is_at_least "$(in_guest uname -r)" 7.3
}

each_present_mode_has_its_pace() {
    in_guest "$build/tests/present/pace_guest"
}

pictures_show() {
    "$build/tests/present/vm_test"
}

input_and_vnc_work_through_a_pause_and_a_reboot() {
    "$build/tests/vnc/vm_test"
}

programs_render() {
    "$build/tests/render/vm_test"
}

the_guest_suspends() {
    "$build/tests/vm/suspend_test" backports 4
}

run_cases qemu_is_11_1_or_later linux_is_7_3_or_later each_present_mode_has_its_pace pictures_show \
    input_and_vnc_work_through_a_pause_and_a_reboot programs_render the_guest_suspends
