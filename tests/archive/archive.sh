#!/bin/bash
# Builds the archive, and runs it as a stranger would: unprivileged, from a path with spaces, on machines that have
# only glibc, a shell, the Vulkan loader and a driver. They have neither the source tree nor coreutils.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/../ship/cases.sh"

user=wilhelmina
host=attic-tower
desk="/home/$user/My Downloads"
multiarch=/usr/lib/$(gcc -print-multiarch)
report=$scratch/report
chromium=/usr/lib/chromium
variables=()

# install_in MACHINE FILE... copies the files, and the libraries that they need.
install_in() {
    { printf '%s\n' "${@:2}"; ldd "${@:2}" 2>/dev/null || true; } | grep -o '/[^ :]*' |
        sed 's|^/lib/|/usr&|' | sort -u | xargs cp --dereference --parents --update -t "$scratch/$1"
}

# make_machine NAME FILE...
make_machine() {
    local root=$scratch/$1
    mkdir -p "$root"/{dev,etc,proc,sys,tmp,usr/lib,usr/bin} "$root$desk"
    ln -s usr/lib usr/bin "$root/"
    chmod 1777 "$root/tmp"
    echo "$user:x:4321:4321::/home/$user:/bin/sh" >"$root/etc/passwd"
    install_in "$1" /bin/sh "$multiarch"/{libdl.so.2,libm.so.6,libpthread.so.0,librt.so.1,libvulkan.so.1} "${@:2}"
    tar -xf "$(cat "$scratch/archive")" -C "$root$desk" --transform 's|^[^/]*|the archive|'
    chown 4321 "$root$desk"
}

make_lavapipe_machine() {
    make_machine "$1" "$lavapipe" "$multiarch/libvulkan_lvp.so"
}

# start_on MACHINE ARGUMENT... becomes the archive's script, in namespaces of its own, with $variables set.
start_on() {
    # shellcheck disable=SC2016
    exec unshare --mount --uts --net bash -ec '
        hostname "$1"
        for folder in dev proc sys; do mount --rbind "/$folder" "$2/$folder"; done
        exec env -i "${@:3}"' - "$host" "$scratch/$1" HOME="/home/$user" LOGNAME=$user "${variables[@]}" \
        "$(command -v chroot)" --userspec=4321:4321 "$scratch/$1" \
        /bin/sh -c 'cd "$0" && exec "the archive/run" "$@"' "$desk" "${@:2}"
}

# run_on STATUS MACHINE ARGUMENT... leaves the report in $report.
run_on() {
    local status=0
    rm -f "$scratch/$2$desk/vitrine-report.txt" "$report"
    (start_on "${@:2}") >"$scratch/output" 2>&1 || status=$?
    [ "$1" = 2 ] || cp "$scratch/$2$desk/vitrine-report.txt" "$report" || status=no
    [ "$status" = "$1" ] || {
        cat "$scratch/output" "$report"
        echo "the status is $status, not $1"
        return 1
    } >&2
    leaves_nothing_on "$2"
}

has_no_processes() {
    [ -z "$(find /proc/[0-9]*/root -maxdepth 0 -lname "$scratch/$1" 2>/dev/null)" ]
}

leaves_nothing_on() {
    await has_no_processes "$1"
    [ -z "$(ls -A "$scratch/$1/tmp")" ]
}

await() {
    local end=$((SECONDS + 120))
    until "$@"; do
        ((SECONDS < end)) || { echo "timed out waiting for: $*" >&2 && return 1; }
        sleep 0.1
    done
}

# The report's paragraphs are wrapped, with an indent.
unwrapped() {
    sed -z -E 's/\n {4,}/ /g' "$report"
}

says() {
    local pattern
    for pattern; do
        prints "$pattern" unwrapped
    done
}

never_says() {
    ! unwrapped | grep -E -- "$1" >&2
}

one_command_builds_it() {
    VITRINE_BUILD=$build tests/archive/build >"$scratch/archive" 2>"$scratch/output" || ! cat "$scratch/output"
    (($(stat -c %s "$(cat "$scratch/archive")") < 40 * 1024 * 1024))
}

one_that_is_too_large_is_refused() {
    mkdir -p "$scratch/large/tests/bench"
    ln -s "$build"/{guest,host} "$scratch/large/"
    ln -s "$build/tests/render" "$scratch/large/tests/"
    ln -s "$build"/tests/bench/{bench-client,libVkLayer_idle.so} "$scratch/large/tests/bench/"
    head -c 40M /dev/urandom >"$scratch/large/tests/bench/idle_layer.json"
    prints 'must stay under 40' sh -c "! tests/archive/build --prebuilt $scratch/large 2>&1"
    [ -z "$(find "$scratch/large" -name '*.gz')" ]
}

each_library_has_its_licence() {
    make_lavapipe_machine plain
    local folder="$scratch/plain$desk/the archive" packages package
    packages=$(find "$folder/lib" -type f -printf "*${multiarch#/usr}/%f\n" | xargs dpkg-query --search | cut -d: -f1)
    for package in $packages; do
        cmp "$folder/licences/$package" "/usr/share/doc/$package/copyright"
        grep -q "^$package: source package " "$folder/licences/README"
    done
    grep -q 'PYTHON SOFTWARE FOUNDATION LICENSE' "$folder"/licences/python3*-minimal
    grep -q 'LESSER GENERAL PUBLIC' "$folder/licences/common-licenses/LGPL-2.1"
    cmp "$folder/LICENSE" LICENSE
}

everything_runs_on_lavapipe() {
    local name number='[0-9.,]+'
    variables=("VK_NOTE=$user@$host:/home/$user")
    run_on 0 plain --repeats 1 --patience 300
    cat "$report"
    says '^PASSED, on software only: [0-9]{2} steps' '^Of the benchmarks, [0-9]+ of [1-9][0-9]* targets' \
        '^Vitrine +[0-9.]+, commit ' "^kernel +Linux $(uname -r)" '^rights +unprivileged' '^loader +Vulkan 1\.' \
        '^software +llvmpipe.*; driver llvmpipe Mesa [0-9]' '^ok +sandbox' '^The self-test passed' \
        '^ok +local ICD +ARCHIVE/guest/vitrine_icd.json' '^sharing +- +[1-9][0-9]* passed$' \
        "^draws .* $number [nµ]s +$number [nµ]s, ${number}x +≤ 1.05x +(yes|\*\*no\*\*)$" \
        '^[0-9]+ of [1-9][0-9]* targets are met' '^needs an X server.*bench presentation' \
        '^needs vkmark.*bench vkmark' '^needs a guest in QEMU: render dma-bufs' '^variables +VK_NOTE=USER@HOST:~$'
    for name in "${groups[@]}" capabilities; do
        says "^$name +([1-9][0-9]*) passed +\1 passed$"
    done
    for name in $("$build/$client" 2>&1 | sed -n 's/^groups://p'); do
        [[ $name == *partner ]] || says "^$name .* [1-9][0-9]* passed$|: (.*, )?render $name(,|:|$)"
    done
    for name in $(tests/bench/run --help | tr '\n' ' ' | sed 's/- /-/g; s/.*Cases: \([^.]*\).*/\1/'); do
        says "^bench $name +[0-9]+ s +ok$|^needs .*bench $name(,|$)"
    done
    never_says "$user|$host|$source"
}

a_desktop_gets_the_rows_of_windows() {
    local number
    mkfifo "$scratch/display"
    Xvfb -displayfd 1 -noreset -nolisten tcp -screen 0 1920x1080x24 >"$scratch/display" 2>/dev/null &
    # shellcheck disable=SC2064
    trap "kill $!" EXIT
    read -r number <"$scratch/display"
    mkdir "$scratch/desktop"
    tar -xf "$(cat "$scratch/archive")" -C "$scratch/desktop" --strip-components 1
    DISPLAY=:$number VK_DRIVER_FILES=$lavapipe "$scratch/desktop/run" --report "$report" --repeats 1 \
        bench:presentation >"$scratch/output" || ! cat "$report"
    says '^presentation .* [0-9.,]+ fps +[0-9.,]+ fps' '^lent +none' '^not selected: self-test, render'
}

# SwiftShader needs no library of a window system, so nearly all are lent.
missing_libraries_are_lent() {
    make_machine bare $chromium/{vk_swiftshader_icd.json,libvk_swiftshader.so}
    variables=("VK_DRIVER_FILES=$chromium/vk_swiftshader_icd.json")
    run_on 0 bare self-test render:scenes
    says '^tested +SwiftShader' '^lent .*libdrm.so.2.*libxcb.so.1' '^not selected: the rest of render, bench$'
}

# Each case that follows has lavapipe, and SwiftShader in the part of a GPU.
a_gpu_is_preferred_to_software() {
    install_in bare "$lavapipe" "$multiarch/libvulkan_lvp.so"
    cp "$build/tests/archive/libposer.so" "$scratch/bare$multiarch/"
    sed 's|"[^"]*libvk_swiftshader.so"|"libposer.so"|' $chromium/vk_swiftshader_icd.json \
        >"$scratch/bare${lavapipe%/*}/poser.json"
    variables=("VT_TEST_POSER=$chromium/libvk_swiftshader.so")
    run_on 0 bare --repeats 1 self-test render:capabilities bench:submits
    says '^PASSED, in part: 5 steps' '^tested +SwiftShader' '^GPU +SwiftShader' '^software +llvmpipe' \
        '^capabilities +5 passed +5 passed'
    never_says 'is software'
}

# The loader lists it second, so the native programs must look for it.
software_can_be_asked_for() {
    variables=("VT_TEST_POSER=$chromium/libvk_swiftshader.so")
    run_on 0 bare --repeats 1 --gpu llvmpipe render:capabilities bench:submits
    says '^PASSED, in part, on software only' '^tested +llvmpipe' '^capabilities +5 passed +5 passed'
}

a_gpu_that_the_sandbox_hides_is_still_tested() {
    install -D $chromium/libvk_swiftshader.so "$scratch/bare/opt/hidden"
    variables=(VT_TEST_POSER=/opt/hidden)
    run_on 1 bare render:scenes
    says '^FAILED: 1 of 4 steps: check\.' '^check .*chose software, though the loader has a GPU' \
        'ran without the sandbox' '^tested +SwiftShader' '^scenes +([1-9]) passed +\1 passed$'
}

# The archive's copies are ruined, so nothing would run on them. The driver's folder is outside the sandbox's own.
the_machines_and_the_drivers_libraries_come_first() {
    make_lavapipe_machine own
    local root=$scratch/own name
    mkdir -p "$root/opt/driver/private"
    cp "$multiarch/libjson-c.so.5" "$root/opt/driver/private/"
    # shellcheck disable=SC2016
    gcc -shared -o "$root/opt/driver/driver.so" -x c /dev/null \
        -Wl,--no-as-needed,--enable-new-dtags,-rpath,'$ORIGIN/private' -l:libvulkan_lvp.so -l:libjson-c.so.5
    sed -i 's|"/.*_lvp.so"|"/opt/driver/driver.so"|' "$root$lavapipe"
    for name in libxcb.so.1 libdrm.so.2 libvulkan.so.1 libjson-c.so.5; do
        echo ruined >"$root$desk/the archive/lib/$name"
    done
    run_on 0 own self-test render:scenes
    says '^lent .*libseccomp'
    never_says '^lent .*(libxcb.so|libdrm.so|libvulkan|libjson)'
}

a_broken_driver_is_reported() {
    make_lavapipe_machine broken
    rm "$scratch/broken$multiarch"/libLLVM*
    run_on 1 broken
    says '^FAILED: 3 of 3 steps' '^--check says: FAIL driver no Vulkan driver starts' \
        'libLLVM.*cannot open shared object' \
        '^--check found no Vulkan device: self-test, render, bench'
    never_says PASSED
}

faulty_variables() {
    cp "$build/tests/archive/libfaults.so" "$scratch/plain$multiarch/"
    variables=(LD_PRELOAD=libfaults.so "VT_TEST_FAULTS=$1")
}

crashes_and_hangs_cost_only_their_cases() {
    faulty_variables crash,hang
    run_on 1 plain --patience 20 --repeats 1 render:scenes render:memory bench:pipelines bench:mapped-writes
    says '^FAILED: 2 of 6 steps: render scenes, bench pipelines\.' '^scenes +7 passed +5 passed, 2 failed$' \
        '^render scenes .*FAILED: 2 failed only through Vitrine$' '^--- render scenes:compute, through Vitrine' \
        '^render-client hung' '^render-client crashed: Aborted' '^--- bench pipelines' '^Vitrine: hung' \
        '^bench mapped-writes .* ok$'
}

a_drivers_own_failure_is_told_apart() {
    faulty_variables crash,native
    run_on 1 plain render:scenes
    says '^render scenes .*FAILED: 1 failed both ways$' '^--- render scenes:dynamic_rendering, natively'
}

the_time_limit_leaves_a_report() {
    faulty_variables hang
    run_on 1 plain --time-limit 3 render:scenes bench:draws
    says '^UNFINISHED: --time-limit' '^--time-limit was reached:.* render scenes, bench draws'
    never_says FAILED
}

an_interruption_leaves_a_report_beside_the_last() {
    faulty_variables hang
    local first=$scratch/plain$desk/vitrine-report.txt report=$scratch/plain$desk/vitrine-report-2.txt status=0
    cp "$first" "$scratch/kept"
    (start_on plain --patience 300 render:scenes) >/dev/null &
    await grep -qs "^UNFINISHED: .* 'render scenes'" "$report"
    kill $!
    wait $! || status=$?
    [ $status = 1 ]
    says "^UNFINISHED: .* 'render scenes'" '^ok +driver'
    cmp "$first" "$scratch/kept"
    leaves_nothing_on plain
}

mistakes_are_explained() {
    run_on 2 plain render:scene
    prints "there is no 'render:scene'; choose from .* scenes " cat "$scratch/output"
    run_on 2 plain --repeats 0
    prints 'not a number from 1 up' cat "$scratch/output"
    run_on 2 plain --report /etc/report
    prints 'Permission denied.*--report' cat "$scratch/output"
    run_on 1 plain --gpu Voodoo
    says 'no GPU matches --gpu Voodoo; choose from 0: llvmpipe'
    chmod -x "$scratch/plain$desk/the archive/python/bin/python3"
    run_on 2 plain
    prints 'need glibc 2\.[0-9]+ or later' cat "$scratch/output"
}

run_cases one_command_builds_it one_that_is_too_large_is_refused each_library_has_its_licence \
    everything_runs_on_lavapipe a_desktop_gets_the_rows_of_windows missing_libraries_are_lent \
    a_gpu_is_preferred_to_software software_can_be_asked_for a_gpu_that_the_sandbox_hides_is_still_tested \
    the_machines_and_the_drivers_libraries_come_first a_broken_driver_is_reported \
    crashes_and_hangs_cost_only_their_cases \
    a_drivers_own_failure_is_told_apart the_time_limit_leaves_a_report \
    an_interruption_leaves_a_report_beside_the_last mistakes_are_explained
