#!/bin/bash
# Boots a guest from a deep folder, with a relative path for every file. In it, systemd itself starts the
# service from files of options as editors save them.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# Too long for a socket's address.
deep=$scratch/$(printf %0110d 0)

write_files_of_options() {
    local clean='OPTIONS=--gpu 0 \\\n  --no-virgl\n# A comment.\nCHOICE="a b"\n'
    printf %b "$clean" >clean.conf
    printf %b "\xef\xbb\xbf$clean" >mark.conf
    printf %b "${clean//\\n/\\r\\n}\r\n" >crlf.conf
    sed 's/$/ /' clean.conf >spaces.conf
    iconv -f UTF-8 -t UTF-16 clean.conf >wide.conf
    chmod 600 ./*.conf
}

every_path_of_the_launcher_may_be_relative() {
    mkdir -p "$deep/share"
    cd "$deep"
    (cd share && write_files_of_options)
    ln -s "$build" build
    echo secret >pw.txt
    # shellcheck disable=SC2016
    VK_DRIVER_FILES=$lavapipe "$source/qemu/run" --prebuilt build --host-program build/host/vitrine-host \
        --icd build/guest/vitrine_icd.json --share share --qmp qmp.sock --screenshot screen.png \
        --vnc-websocket web.sock --vnc-password-file pw.txt --vnc-allow-origin https://desk.example \
        -- sh -ec 'vitrine-info; test -S qmp.sock; test -S web.sock; cd share; "$0" "$@"' \
        "$source/tests/ship/start_service.sh" clean mark crlf spaces wide absent >report
    grep -q '^Device: Vitrine' report
    [ -s screen.png ]
}

the_services_options_may_come_from_windows() {
    local name
    for name in clean mark crlf spaces; do
        prints "/$name><--gpu><0><--no-virgl> in /etc/vitrine CHOICE=a b$" cat "$deep/share/$name.log"
    done
    prints '/absent> in /etc/vitrine CHOICE=$' cat "$deep/share/absent.log"
    prints '^/etc/vitrine/wide.conf is in UTF-16; save it as UTF-8$' cat "$deep/share/wide.log"
    prints '^0$' sh -c "grep -c CHOICE '$deep/share/wide.log'; true"
}

run_cases every_path_of_the_launcher_may_be_relative the_services_options_may_come_from_windows
