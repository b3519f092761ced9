configure_file(input: 'stand_in.json', output: 'stand_in.json', copy: true)
hardware_parts = [
  vitrine_host,
  render_client,
  test_client,
  discrete_layer,
  executable('name_thread', 'name_thread.c', dependencies: host_dep),
  shared_module('kernel', 'kernel.c',
    include_directories: root_include,
    dependencies: [vulkan_headers_dep, cc.find_library('dl', required: false)]),
  shared_module('VkLayer_stand_in', layer_base, 'stand_in.c',
    include_directories: root_include,
    dependencies: [vulkan_headers_dep, threads_dep]),
]

# For tests/render/udmabuf_test.c.
executable('scatter', 'scatter.c', dependencies: host_dep)

machines_dep = declare_dependency(
  link_with: static_library('machines', 'machines.c', dependencies: render_runs_dep),
  dependencies: [render_runs_dep, hosts_dep])

# A sanitizer's library must be the first to be preloaded.
foreach name, suites : {
  'guest': ['vm'],
  'machine': ['local', 'unsanitized'],
  'profiles': ['local', 'unsanitized'],
  'radv': ['local', 'unsanitized'],
  'self_test': ['local', 'unsanitized'],
}
  program = executable(name + '_test', name + '_test.c', dependencies: machines_dep)
  test('hardware-' + name.replace('_', '-'), program, suite: suites, depends: hardware_parts, timeout: 600)
endforeach
