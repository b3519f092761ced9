security_helpers = [
  vitrine_host,
  test_client,
  shared_module('witness', 'attempts.c', 'witness.c', include_directories: root_include),
  # Its thread outlives the loader's interest in it.
  shared_module('talker', 'talker.c', dependencies: threads_dep, link_args: '-Wl,-z,nodelete'),
]

foreach name, suite : {
  'failure': 'local',
  'launch': 'local',
  'limits': 'local',
  'log': 'local',
  'quota': 'unit',
  'sandbox': 'local',
}
  program = executable(name + '_test', name + '_test.c', name == 'sandbox' ? 'attempts.c' : [],
    link_with: host_lib,
    dependencies: [hosts_dep, vulkan_support_dep, codec_dep])
  # One case of 'failure' has a deadline of two seconds.
  test('security-' + name, program,
    suite: suite, depends: security_helpers, is_parallel: name != 'failure', timeout: 900)
endforeach

scratch_test = executable('scratch_test', 'scratch_test.c',
  link_with: host_lib,
  dependencies: [hosts_dep, render_runs_dep])
test('security-scratch', scratch_test, suite: ['local', 'unsanitized'], depends: security_helpers, timeout: 600)
test('conda-lavapipe', scratch_test, args: 'conda',
  suite: 'long', depends: [security_helpers, render_client], timeout: 3600)
