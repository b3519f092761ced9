test('threads-ordering', executable('ordering_test', 'ordering_test.c', dependencies: [host_dep, sample_dep, support_dep]),
  suite: 'unit')

configure_file(input: 'stall_layer.json', output: 'stall_layer.json', copy: true)
stall_layer = shared_module('VkLayer_stall', layer_base, 'stall_layer.c',
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])

scattering_icd = shared_module('vulkan_scattering', 'scatter.c',
  objects: icd.extract_all_objects(recursive: false),
  link_args: '-Wl,--wrap=vt_thread_numbers_find',
  dependencies: icd_deps + [context_dep])
configure_file(input: manifest_template, output: 'scattering_icd.json',
  configuration: manifest + {'LIBRARY': scattering_icd.full_path()})

held = executable('held', 'held.c', dependencies: [vulkan_support_dep, support_dep])
test('threads-lanes', executable('lanes_test', 'lanes_test.c', dependencies: async_runs_dep),
  depends: [stall_layer, scattering_icd, held, async_parts], suite: ['local', 'threads'], timeout: 600)
