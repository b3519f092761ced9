#!/bin/bash
# Runs the manual's commands for noVNC in a Debian 13 system, and has headless Chromium use the desktop.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/../ship/typing.sh"

debian_13_is_ready() {
    build_in trixie build-trixie '' host/vitrine-host guest/vitrine-info
    tests/root trixie qemu/setup guest-desktop browser
}

a_browser_there_uses_the_desktop() {
    VITRINE_TEST_BUILD=build-trixie tests/root trixie tests/vnc/novnc.sh --inside
}

free_port() {
    /usr/bin/python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'
}

novnc_shows_the_desktop_and_types_into_it() {
    local ports page
    ports="s/5700/$(free_port)/; s/8000/$(free_port)/"
    page=$(grep -o 'http://localhost:8000/[^>]*' docs/manual/vnc.md | sed "$ports")
    start "$(block docs/manual/vnc.md 'http.server' | sed "$ports") & wait" 2>"$scratch/desktop.log"
    await grep -q 'the desktop is ready' "$scratch/desktop.log" || { cat "$scratch/desktop.log" && false; }
    timeout $patience /usr/bin/python3 tests/vnc/browser.py "$page" "$scratch/profile" "$build/live-novnc.png"
}

if [ "${1-}" = --inside ]; then
    run_cases novnc_shows_the_desktop_and_types_into_it
else
    run_cases debian_13_is_ready a_browser_there_uses_the_desktop
fi
