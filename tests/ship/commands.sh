#!/bin/bash
# Runs those of the manual's commands that need no guest.
# shellcheck source=tests/ship/typing.sh disable=SC2317
. "$(dirname "$0")/typing.sh"

# spins_the_cube TEXT
spins_the_cube() {
    start_desktop
    start "$1" 2>"$scratch/cube.log"
    await desktop_shows cube
    grep 'Selected GPU.*: Vitrine' "$scratch/cube.log"
}

readme_runs_vkcube() {
    spins_the_cube "$(line README.md 'vitrine-host -- vkcube')"
}

one_command_runs_vkcube() {
    spins_the_cube "$(line docs/manual/containers.md 'vitrine-host -- vkcube')"
}

# Stands in for "podman run -v FOLDER:MOUNT -e VARIABLE IMAGE COMMAND". The command gets the image's driver,
# that variable and no other.
podman() {
    [ "$1 $2 $4 $6" = 'run -v -e IMAGE' ] || return
    local variable=${5/=${3#*:}\//=${3%:*}/}
    until [ -S "${variable#*=}" ]; do
        sleep 0.1
    done
    env -i PATH="$PATH" VK_DRIVER_FILES="$icd" "$variable" "${@:7}"
}

a_container_reaches_the_socket() {
    export -f podman
    export icd
    prints '^Device: Vitrine' typed "$(block docs/manual/containers.md 'podman run')"
}

zink_runs_on_vitrine() {
    start_desktop
    prints 'OpenGL renderer string: zink.*\(Vitrine' typed "$(block docs/manual/containers.md '=zink')"
}

ffmpeg_downloads_real_frames() {
    local recipe native blank ours
    recipe=$(block docs/manual/programs.md '-f md5')
    native=$(typed "$recipe" 2>/dev/null)
    [[ $native == MD5=* ]]
    # Frames of the same size and number, whose bytes are all zero.
    blank=$(typed "${recipe/ -f md5/,geq=0:0:0 -f md5}" 2>/dev/null)
    [[ $blank == MD5=* && $blank != "$native" ]]

    ours=$(cd "$desk" && vitrine-host -- env VITRINE_DEBUG=trace bash -ec "$recipe" 2>"$scratch/ffmpeg.log" </dev/null)
    grep -q CmdDispatch "$scratch/ffmpeg.log"
    echo "lavapipe $native, Vitrine $ours, blank $blank"
    [ "$ours" = "$native" ]
}

mpv_fills_a_host_window() {
    start_desktop
    start "$(for_mpv "$(line docs/manual/displays.md '^vitrine-host --window.* mpv')")"
    await desktop_shows green
}

the_hosts_check_passes() {
    prints '^ok +driver' typed "$(line docs/manual/troubleshooting.md '^vitrine-host --check')"
}

validation_runs_on_the_host() {
    local command
    command=$(line docs/internals/validation.md '--layers')
    prints 'Insert instance layer.*KHRONOS_validation' typed \
        "VK_LOADER_DEBUG=layer ${command/COMMAND/vitrine-info} 2>&1"
}

run_cases readme_runs_vkcube one_command_runs_vkcube a_container_reaches_the_socket zink_runs_on_vitrine \
    ffmpeg_downloads_real_frames mpv_fills_a_host_window the_hosts_check_passes validation_runs_on_the_host
