#!/bin/bash
# CI's check of the layers accepts this tree, and refuses each kind of fault in a copy of it.
# shellcheck source=tests/ship/cases.sh
. "$(dirname "$0")/cases.sh"

# refuses FILE LINE PATTERN: with the line added to the file, the check fails and prints the pattern.
refuses() {
    local tree
    tree=$(mktemp -d -p "$scratch")
    cp -r guest host protocol include "$tree"
    mkdir -p "$(dirname "$tree/$1")"
    echo "$2" >>"$tree/$1"
    if python3 .ci/structure.py "$tree" 2>"$scratch/faults"; then
        echo "the check accepts '$2' in $1" >&2
        return 1
    fi
    prints "$3" cat "$scratch/faults"
}

accepts_the_tree() {
    python3 .ci/structure.py
}

refuses_an_include_that_points_up() {
    refuses guest/wire/call.c '#include "guest/vulkan/core/device.h"' 'call.c includes guest/vulkan/core/device.h'
    refuses host/common/log.c '#include "host/ipc/socket.h"' 'log.c includes host/ipc/socket.h'
    refuses protocol/abi/ring.c '#include "guest/common/debug.h"' 'ring.c includes guest/common/debug.h'
    refuses guest/wire/ids.c '#include "../wsi/wsi.h"' 'ids.c includes ../wsi/wsi.h'
}

refuses_an_include_across_processes() {
    refuses host/worker/main.c '#include "host/device/core/device.h"' 'main.c includes host/device/core/device.h'
    refuses guest/icd.c '#include "host/common/log.h"' 'icd.c includes host/common/log.h'
}

refuses_folders_that_include_each_other() {
    refuses guest/vulkan/core/point.c '#include "guest/vulkan/sync/sync.h"' \
        'each other.*point.c includes guest/vulkan/sync/sync.h'
    refuses host/worker/core/call.c '#include "host/worker/server.h"' 'each other.*call.c includes host/worker/server.h'
    # This folder includes only loose files of its parent, which include its siblings.
    refuses host/vnc/input/more/new.c '#include "host/vnc/server.h"' 'each other.*new.c includes host/vnc/server.h'
}

refuses_a_heap() {
    refuses host/device/core/one_more.c '' 'host/device/core has 17 C files'
}

refuses_a_file_in_no_layer() {
    refuses host/other/main.c '' 'host/other/main.c is in no layer'
}

refuses_two_types_of_one_name() {
    refuses host/worker/main.c 'struct vt_device { int x; };' 'vitrine-host has 2 types named vt_device'
    refuses guest/icd.c $'typedef int twice;\ntypedef void (*twice)(void);' '2 types named twice'
}

run_cases accepts_the_tree refuses_an_include_that_points_up refuses_an_include_across_processes \
    refuses_folders_that_include_each_other refuses_a_heap refuses_a_file_in_no_layer refuses_two_types_of_one_name
