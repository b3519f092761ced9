#!/bin/bash
# llama.cpp writes the same text through Vitrine as on the host's driver, on Debian unstable.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# The guest sees the source tree, but not /tmp.
model=$source/build-sid/tiny.gguf

# complete NAME DEVICE [WRAPPER]... llama.cpp takes a software device only by its index.
complete() {
    tests/root sid env VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json "${@:3}" \
        env GGML_VK_VISIBLE_DEVICES=0 llama-completion --model "$model" --n-gpu-layers 99 --temp 0 --ignore-eos \
        --n-predict 64 --no-display-prompt --prompt 'the quick brown fox jumps over the lazy dog' --verbose \
        --log-file "$source/build-sid/llama-$1.log" </dev/null >"$scratch/$1" 2>"$scratch/errors" ||
        { tail -n 20 "$scratch/errors" >&2 && false; }
    grep -m 1 "using device Vulkan0 ($2" "build-sid/llama-$1.log"
    grep -m 1 'offloaded 3/3 layers to GPU' "build-sid/llama-$1.log"
}

the_hosts_driver_writes_a_varied_text() {
    build_in sid build-sid '' host/vitrine-host
    tests/root sid sh -ec "qemu/setup llama; tests/ship/tiny_model.py $model"
    complete native llvmpipe
    cat "$scratch/native"
    [ "$(grep -o . "$scratch/native" | sort -u | wc -l)" -ge 12 ]
}

the_sandbox_writes_the_same() {
    complete local Vitrine build-sid/host/vitrine-host --
    cmp "$scratch/native" "$scratch/local"
}

a_guest_writes_the_same() {
    complete guest Vitrine qemu/run --prebuilt build-sid --
    cmp "$scratch/native" "$scratch/guest"
}

run_cases the_hosts_driver_writes_a_varied_text the_sandbox_writes_the_same a_guest_writes_the_same
