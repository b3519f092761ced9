subdir('kernel')
# These are fuzzed on the model of the kernel, and replayed on both that and Linux.
modelled_targets = ['commands', 'vhost']

# Each target's sources, and what they link. tests/fuzz/fuzz.h says what a target defines.
fuzz_targets = {
  'commands': [files('commands.c', 'commands_seeds.c'), rig_dep],
  'input': [files('input.c'), input_bench_dep],
  'vhost': [files('vhost.c'), rig_dep],
  'viewers': [files('viewers.c'), declare_dependency(
    link_args: '-Wl,--wrap=vt_log,--wrap=vt_vnc_update,--wrap=vt_vnc_device_send', dependencies: host_dep)],
  'virtqueue': [files('virtqueue.c'), rig_dep],
  'vulkan': [files('vulkan.c', 'null_driver.c', 'schedule.c'), declare_dependency(
    link_args: '-Wl,--wrap=vt_decode_request,--wrap=vt_call_driver,--wrap=vt_log',
    dependencies: [host_dep, sample_dep])],
}

foreach name, parts : fuzz_targets
  replay = executable('replay_' + name, parts[0], 'replay.c',
    c_args: '-DVT_FUZZ_TARGET="@0@"'.format(name),
    dependencies: [parts[1], support_dep])
  test('fuzz ' + name, replay, suite: 'fuzz', timeout: 300)
  kernel = name in modelled_targets ? [kernel_dep] : []
  if name in modelled_targets
    test('fuzz ' + name + ' modelled',
      executable('modelled_' + name, objects: replay.extract_all_objects(recursive: false),
        dependencies: [parts[1], support_dep, kernel]),
      suite: 'fuzz', timeout: 300)
  endif
  if is_fuzz_build
    executable('fuzz_' + name, parts[0], link_args: '-fsanitize=fuzzer', dependencies: [parts[1], kernel])
  endif
endforeach
