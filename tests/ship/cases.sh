# shellcheck shell=bash disable=SC2034
# What the shell tests share. A case is a function that ends at its first failing command, and is reported in
# cmocka's words so that tests/run counts it.
set -uo pipefail

source=$(readlink -f "$(dirname "${BASH_SOURCE[0]}")/../..")
cd "$source" || exit
unset DISPLAY WAYLAND_DISPLAY VITRINE_BUILD "${!VK_@}"
scratch=$(mktemp -d /tmp/vitrine-ship-XXXXXX)
chmod 755 "$scratch"
trap 'rm -rf --one-file-system "$scratch"' EXIT

# The build under test, and the manifest of the host's driver.
build=$(readlink -m "${VITRINE_TEST_BUILD:-build}")
lavapipe=$(echo /usr/share/vulkan/icd.d/lvp_icd*.json | cut -d ' ' -f 1)

# Where tests/root keeps its systems; the rendering tests' program, and its groups that any driver passes.
roots=${XDG_CACHE_HOME:-$HOME/.cache}/vitrine/roots
client=tests/render/client/render-client
groups=(scenes descriptors pipelines commands objects memory sync)

# run_cases FUNCTION... stops at the first failure, since each case builds on those before it.
run_cases() {
    local name status
    for name; do
        echo "[ RUN      ] $name"
        # As the condition of "if" or "||", the subshell would ignore set -e.
        (
            set -e
            "$name"
        )
        status=$?
        if [ $status != 0 ]; then
            echo "[  FAILED  ] $name"
            exit 1
        fi
        echo "[       OK ] $name"
    done
}

# prints PATTERN COMMAND... succeeds if the command does and its output matches.
prints() {
    local pattern=$1 output
    shift
    output=$("$@") && grep -qE -- "$pattern" <<<"$output" && return
    printf '%s\n%s\n' "$output" "'$*' failed, or did not print /$pattern/" >&2
    return 1
}

# Runs a tests/run of its own, whose cases count as this one.
passes() {
    "$@" >"$scratch/suite.log" 2>&1 || tail -n 80 "$scratch/suite.log" >&2
    tail -n 1 "$scratch/suite.log" | grep -E '^[1-9][0-9]* passed, 0 failed$'
}

# build_in SUITE FOLDER MESON-OPTIONS TARGET... builds the ICD, the rendering tests' program and the targets.
build_in() {
    tests/root "$1" sh -ec "qemu/setup build run test
        [ -f $2/build.ninja ] || meson setup $2 --werror $3 >/dev/null
        ninja --quiet -C $2 guest/libvulkan_vitrine.so $client ${*:4}"
}

# Both speak wire protocol 1.
declare -A releases=(
    [0.1.0]=46a33c470002c33962c00f8ecca216a348bb77d5
    [0.2.0]=6658803a9dce615965073044cc61373d05e86518
)

release_folder() {
    echo "$build/released-$1"
}

# build_release VERSION [TARGET]... builds its host, its ICD and the targets, in its folder's build/.
build_release() {
    local kept
    kept=$(release_folder "$1")
    if [ ! -d "$kept" ]; then
        git -c safe.directory='*' archive --output "$scratch/source.tar" "${releases[$1]}"
        rm -rf "$kept.new"
        mkdir "$kept.new"
        tar -xf "$scratch/source.tar" -C "$kept.new"
        mv -T "$kept.new" "$kept"
    fi
    [ -f "$kept/build/build.ninja" ] || meson setup "$kept/build" "$kept" >/dev/null
    ninja --quiet -C "$kept/build" host/vitrine-host guest/libvulkan_vitrine.so "${@:2}"
}

# Clones what is committed, as a user would.
clone_to() {
    git -c safe.directory='*' clone --quiet "file://$source" "$1"
}

# A guest's command that draws some frames on an X server of its own, and names the device that drew them.
# shellcheck disable=SC2016
draw_cube='mkfifo /run/display; Xvfb -displayfd 1 -noreset -extension GLX >/run/display &
    read -r number </run/display; DISPLAY=:$number vkcube --c 10 2>&1'
