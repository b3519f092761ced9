#!/bin/bash
# llama.cpp writes the same text through Vitrine as on the host's driver, on Debian unstable.
# shellcheck source=tests/ship/cases.sh disable=SC2317
. "$(dirname "$0")/cases.sh"

# complete NAME DEVICE [WRAPPER]... leaves the tokens and the attention's cache in $scratch/NAME, since the end
# of the printed text is lost now and then. llama.cpp takes a software device only by its index.
complete() {
    tests/root sid env VK_DRIVER_FILES=/usr/share/vulkan/icd.d/lvp_icd.json "${@:3}" \
        env GGML_VK_VISIBLE_DEVICES=0 llama-completion --model "$scratch/tiny.gguf" --n-gpu-layers 99 --temp 0 \
        --ignore-eos --n-predict 64 --no-display-prompt --prompt 'the quick brown fox jumps over the lazy dog' \
        --prompt-cache "$scratch/$1" --prompt-cache-all --verbose </dev/null >"$scratch/text" 2>"$scratch/log" ||
        { tail -n 20 "$scratch/log" >&2 && false; }
    grep -m 1 "using device Vulkan0 ($2" "$scratch/log"
    grep -m 1 'offloaded 3/3 layers to GPU' "$scratch/log"
}

the_hosts_driver_writes_a_varied_text() {
    build_in sid build-sid '' host/vitrine-host
    tests/root sid sh -ec "qemu/setup llama; tests/ship/tiny_model.py $scratch/tiny.gguf"
    complete native llvmpipe
    [ "$(grep -o . "$scratch/text" | sort -u | wc -l)" -ge 12 ]
    # 100 tokens have keys and values in 2 layers, each of 128 halves.
    [ "$(wc -c <"$scratch/native")" -gt $((100 * 2 * 2 * 128 * 2)) ]
}

the_sandbox_writes_the_same() {
    complete local Vitrine build-sid/host/vitrine-host --
    cmp "$scratch/native" "$scratch/local"
}

a_guest_writes_the_same() {
    complete guest Vitrine qemu/run --prebuilt build-sid --share "$scratch" --
    cmp "$scratch/native" "$scratch/guest"
}

run_cases the_hosts_driver_writes_a_varied_text the_sandbox_writes_the_same a_guest_writes_the_same
