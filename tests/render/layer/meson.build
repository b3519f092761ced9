configure_file(input: 'manifest.json', output: 'discrete.json', copy: true)
discrete_layer = shared_module('VkLayer_discrete',
  'dispatch.c', 'memory.c', 'orders.c', 'queues.c',
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])
