# shellcheck shell=bash disable=SC2034,SC2317
# Takes commands from the manual, and runs them as a reader would who has typed them.
# shellcheck source=tests/ship/cases.sh
. "$(dirname "${BASH_SOURCE[0]}")/cases.sh"

# Seconds after which a command counts as hung, even on a loaded machine.
patience=600
started=()

# The reader's folder. Its qemu/run takes the build under test, and neither installs nor builds.
desk=$scratch/desk
mkdir -p "$desk/qemu" "$scratch/tmp"
mkdir -m 700 "$scratch/run"
ln -s "$build" "$desk/build"
printf '#!/bin/sh\nexec "%s" --prebuilt "%s" "$@"\n' "$source/qemu/run" "$build" >"$desk/qemu/run"
chmod +x "$desk/qemu/run"
export PATH=$build/host:$build/guest:$PATH VK_DRIVER_FILES=$lavapipe XDG_RUNTIME_DIR=$scratch/run
icd=$build/guest/vitrine_icd.json

# block PAGE PATTERN prints the page's one indented block that matches.
block() {
    /usr/bin/python3 "$source/tests/ship/markdown.py" block "$source/$1" "$2"
}

# line PAGE PATTERN prints the one line of all its blocks that does.
line() {
    /usr/bin/python3 "$source/tests/ship/markdown.py" line "$source/$1" "$2"
}

# become TEXT replaces this shell with one that runs the text in the reader's folder, with a /tmp of its own.
# The first failure ends it. A signal to it, and its end, reach all that the text has started.
become() {
    [ -n "$1" ] || exit
    cd "$desk" || exit
    local ending='trap "jobs -p | xargs -r kill 2>/dev/null || :; wait" EXIT'
    exec timeout $patience bash -ec "$ending; ${1//\/tmp\//$scratch/tmp/}" </dev/null
}

typed() {
    (become "$1")
}

stop_started() {
    local pid
    for pid in "${started[@]}"; do
        kill "$pid" 2>/dev/null || continue
        wait "$pid" || :
    done
}

# Has the end of this case stop the job that it started last, before those that it started earlier.
stop_with_case() {
    started=("$!" "${started[@]}")
    trap stop_started EXIT
}

# start TEXT leaves it running until the case ends.
start() {
    become "$1" &
    stop_with_case
}

# await COMMAND... repeats it until it succeeds, and fails if something that the case started has ended.
await() {
    local deadline=$((SECONDS + patience)) pid
    until "$@"; do
        for pid in "${started[@]}"; do
            kill -0 "$pid" || return
        done
        [ $SECONDS -lt $deadline ] || return
        sleep 0.1
    done
}

# Gives the rest of the case an X server.
start_desktop() {
    rm -f "$scratch/display"
    Xvfb -displayfd 3 -nolisten tcp -noreset -nocursor -br -screen 0 1280x720x24 3>"$scratch/display" &
    stop_with_case
    await grep -qs . "$scratch/display"
    DISPLAY=:$(cat "$scratch/display")
    export DISPLAY
}

# shows cube|green INPUT [FFMPEG-OPTION]... succeeds if that is in the picture.
shows() {
    ffmpeg -nostdin -v error "${@:3}" -i "$2" -frames:v 1 -pix_fmt rgb24 -f rawvideo - |
        /usr/bin/python3 "$source/tests/ship/picture.py" "$1"
}

desktop_shows() {
    shows "$1" "$DISPLAY" -f x11grab -draw_mouse 0 -probesize 32
}

# for_mpv TEXT gives its FILE a green picture, and adds what the manual says a software driver needs.
# The default scaler of mpv 0.41 has uninitialized bytes in its table.
for_mpv() {
    local device
    ffmpeg -nostdin -v error -y -f lavfi -i color=0x00ff00:size=320x180 -frames:v 1 "$desk/green.png"
    device=$(vitrine-host -- vitrine-info | sed -n 's/^Device: //p')
    echo "${1/FILE/--gpu-sw --vulkan-device=\'$device\' --no-config --scale=bilinear --image-display-duration=inf green.png}"
}
