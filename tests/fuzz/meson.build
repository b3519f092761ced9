# Each target's sources, and what they link. tests/fuzz/fuzz.h says what a target defines.
fuzz_targets = {
  'commands': [files('commands.c', 'commands_seeds.c'), rig_dep],
  'input': [files('input.c'), input_bench_dep],
  'vhost': [files('vhost.c'), rig_dep],
  'viewers': [files('viewers.c'), declare_dependency(
    link_args: '-Wl,--wrap=vt_log,--wrap=vt_vnc_update,--wrap=vt_vnc_device_send', dependencies: host_dep)],
  'virtqueue': [files('virtqueue.c'), rig_dep],
  'vulkan': [files('vulkan.c', 'null_driver.c'), declare_dependency(
    link_args: '-Wl,--wrap=vt_decode_request,--wrap=vt_call_driver,--wrap=vt_log',
    dependencies: [host_dep, sample_dep])],
}

foreach name, parts : fuzz_targets
  replay = executable('replay_' + name, parts[0], 'replay.c',
    c_args: '-DVT_FUZZ_TARGET="@0@"'.format(name),
    dependencies: [parts[1], support_dep])
  test('fuzz ' + name, replay, suite: 'fuzz', timeout: 300)
  # Only in the build that tests/fuzz/run makes.
  if '-fsanitize=fuzzer-no-link' in get_option('c_args')
    executable('fuzz_' + name, parts[0], link_args: '-fsanitize=fuzzer', dependencies: parts[1])
  endif
endforeach
