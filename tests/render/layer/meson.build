layer_base = files('dispatch.c', 'notes.c')

configure_file(input: 'manifest.json', output: 'discrete.json', copy: true)
discrete_layer = shared_module('VkLayer_discrete',
  layer_base, 'hooks.c', 'memory.c', 'orders.c', 'physical.c', 'profiles.c', 'queues.c', 'resources.c',
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])
