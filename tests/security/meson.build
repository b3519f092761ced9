security_helpers = [
  vitrine_host,
  test_client,
  shared_module('witness', 'attempts.c', 'witness.c', include_directories: root_include),
]

foreach name, suite : {
  'failure': 'local',
  'launch': 'local',
  'limits': 'local',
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
