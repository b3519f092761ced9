hosts_dep = declare_dependency(
  link_with: static_library('hosts', 'hosts.c', dependencies: support_dep),
  dependencies: support_dep)
test_client = executable('client', 'client.c', dependencies: vulkan_support_dep)
supervisor_helpers = [
  vitrine_host,
  test_client,
  executable('without', 'without.c', dependencies: seccomp_dep),
  shared_module('faulty', 'faulty.c', dependencies: threads_dep),
  shared_module('slow_disk', 'slow_disk.c', override_options: 'b_sanitize=none'),
]

foreach name, suite : {
  'burst': 'local',
  'check': 'local',
  'command': 'local',
  'layers': 'local',
  'lifecycle': 'local',
  'options': 'local',
  'qemu': 'vm',
  'sockets': 'local',
}
  program = executable(name + '_test', name + '_test.c',
    c_args: host_feature_args,
    link_with: host_lib,
    dependencies: hosts_dep)
  test('supervisor-' + name, program, suite: suite, depends: supervisor_helpers, timeout: 600)
endforeach

sanitizers = get_option('b_sanitize')
if sanitizers.contains('address') or sanitizers.contains('thread')
  program = executable('sanitizer_test', 'sanitizer_test.c',
    c_args: '-DVT_SANITIZERS="@0@"'.format(sanitizers),
    dependencies: hosts_dep)
  test('supervisor-sanitizer', program, suite: ['local', 'threads'], depends: supervisor_helpers, timeout: 600)
endif
