#!/bin/bash
# What people type outside vitrine-host's own command line: libvirt's file of options, and qemu/run's sockets.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# through_libvirt runs the backend on the options in its input, with a vitrine-host that prints its words.
through_libvirt() {
    cat >"$scratch/libvirt.options"
    printf '#!/bin/sh\npwd >%s/folder\nprintf "<%%s>" "$@"\n' "$scratch" >"$scratch/vitrine-host"
    chmod +x "$scratch/vitrine-host"
    sed -E "s,@BINDIR@|/etc/vitrine|/run/systemd,$scratch," qemu/vitrine-libvirt.in >"$scratch/backend"
    sh "$scratch/backend" --fd=3 2>&1 || echo "status $?"
}

libvirts_options_may_come_from_windows() {
    local form mark
    for form in '--gpu *\n--no-virgl' '--gpu *\r\n--no-virgl\r\n' '\r\n--gpu\t* \r\n\r\n--no-virgl\r\n \r\n\r\n'; do
        for mark in '' '\xef\xbb\xbf'; do
            printf %b "$mark$form" | prints '^<--fd=3><--gpu><\*><--no-virgl>$' through_libvirt
        done
    done
    printf '\xef\xbb\xbf\r\n' | prints '^<--fd=3>$' through_libvirt
}

libvirts_options_in_utf16_are_refused() {
    local order
    for order in LE BE; do
        printf '\xef\xbb\xbf--no-virgl\r\n' | iconv -f UTF-8 -t UTF-16$order | through_libvirt >"$scratch/said"
        grep -q 'libvirt.options is in UTF-16; save it as UTF-8' "$scratch/said"
        grep -qx 'status 2' "$scratch/said"
    done
}

libvirts_paths_start_from_the_files_folder() {
    echo '--shader-cache cache' | through_libvirt >/dev/null
    prints "^$scratch$" cat "$scratch/folder"
}

launch() {
    qemu/run --prebuilt "$build" "$@" 2>&1 || echo "status $?"
}

the_launcher_takes_no_address_for_a_socket() {
    local value
    for value in 5900 '5917 ' :1 localhost 127.0.0.1 '[::1]:5900' unix:/tmp/vnc.sock; do
        prints '^qemu/run: --vnc takes the path of a Unix socket' launch --vnc "$value" --cpus 0
    done
    prints '^qemu/run: --qmp takes the path of a Unix socket' launch --qmp tcp:localhost:4444 --cpus 0
    prints "^qemu/run: --qmp takes a file's name" launch --qmp '' --cpus 0
    prints '^qemu/run: --qmp takes a path of at most 107' launch --qmp "$(printf %0108dx 0)" --cpus 0
    # The first wrong option is the one that is named.
    prints '^qemu/run: --cpus takes' launch --vnc ./localhost --qmp qmp.sock --cpus 0
}

explain() {
    PYTHONPATH=qemu/launcher /usr/bin/python3 -B -c \
        'import desktop, options, sys; desktop.explain(options.parse(sys.argv[1:]))' "$@" 2>&1
}

the_launcher_tells_how_to_reach_each_address() {
    prints 'vncviewer .?/.*/vnc.sock.?$' explain --vnc-listen vnc.sock
    prints 'vncviewer 127.0.0.1::5917$' explain --vnc-listen 5917
    prints 'vncviewer localhost::5917$' explain --vnc-listen localhost:5917
}

run_cases libvirts_options_may_come_from_windows libvirts_options_in_utf16_are_refused \
    libvirts_paths_start_from_the_files_folder the_launcher_takes_no_address_for_a_socket \
    the_launcher_tells_how_to_reach_each_address
