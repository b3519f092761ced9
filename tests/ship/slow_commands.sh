#!/bin/bash
# Runs those of the manual's commands that boot a guest, or trace a process.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/typing.sh"

the_debugger_stops_in_a_worker() {
    local recipe lines function
    recipe=$(block docs/architecture.md 'gdb -p')
    mapfile -t lines <<<"$recipe"
    [ ${#lines[@]} = 3 ]
    function=$(grep -oP '# break \K\w+' <<<"${lines[1]}")
    start_desktop
    start "${lines[0]} echo \$! >host.pid; wait"
    await test -s "$desk/host.pid"
    host=$(cat "$desk/host.pid")
    await pgrep -P "$host" -x vitrine-worker

    # This machine may have other workers, and these tests are root already.
    start "pgrep() { command pgrep -P $host \"\$@\"; }
        sudo() { printf '%s\n' 'break $function' 'echo attached\\n' continue backtrace detach | \"\$@\"; }
        ${lines[1]}
        sleep infinity" >"$scratch/gdb.log" 2>&1
    await grep -q 'attached$' "$scratch/gdb.log"
    VK_DRIVER_FILES=$icd start "${lines[2]}"
    await grep -E "#0 .*$function" "$scratch/gdb.log"
}

strace_shows_what_the_sandbox_refuses() {
    prints 'clone3.*ENOSYS' typed "$(line docs/manual/troubleshooting.md '^strace')"
}

readme_boots_a_guest() {
    prints '^Device: Vitrine' typed "$(line README.md '^qemu/run +#')"
    prints 'deviceName *= Vitrine' typed "$(line README.md '^qemu/run -- vulkaninfo')"
}

# With S3 in the firmware, Linux would also list "deep".
that_guest_cannot_suspend() {
    prints '^\[s2idle\]$' typed 'qemu/run -- cat /sys/power/mem_sleep'
}

weston_shows_the_cube_in_a_screenshot() {
    typed "$(block docs/manual/desktops.md '--screenshot')"
    shows cube "$desk/guest.png"
}

qemu_page_tries_a_guest() {
    typed "$(block docs/manual/qemu.md '--share out')" >"$scratch/tries"
    grep '^Device: Vitrine (llvmpipe' "$scratch/tries"
    grep 'deviceName *= Vitrine' "$scratch/tries"
    grep '^Device: Vitrine (SwiftShader' "$scratch/tries"
    prints 'Vitrine' /usr/bin/python3 -m json.tool "$desk/out/report.json"
}

a_window_is_the_guests_monitor() {
    start_desktop
    prints '1280x720' typed "$(line docs/manual/displays.md '^qemu/run --window.* vitrine-info')"
}

mpv_fills_a_window_from_a_guest() {
    start_desktop
    start "$(for_mpv "$(line docs/manual/displays.md '^qemu/run --window.* mpv')")"
    await desktop_shows green
}

the_guest_passes_its_check_and_mpv_takes_its_screen() {
    start_desktop
    {
        line docs/manual/troubleshooting.md '^vitrine-info --check'
        line docs/manual/programs.md 'display-mode=help'
        for_mpv "$(line docs/manual/programs.md 'display-mode=0')"
    } >"$desk/in-guest.sh"
    start 'qemu/run --window 1280x720 -- sh -e in-guest.sh' >"$scratch/guest.log"
    await desktop_shows green
    grep '^ok ' "$scratch/guest.log"
}

run_cases the_debugger_stops_in_a_worker strace_shows_what_the_sandbox_refuses readme_boots_a_guest \
    that_guest_cannot_suspend weston_shows_the_cube_in_a_screenshot qemu_page_tries_a_guest \
    a_window_is_the_guests_monitor mpv_fills_a_window_from_a_guest \
    the_guest_passes_its_check_and_mpv_takes_its_screen
