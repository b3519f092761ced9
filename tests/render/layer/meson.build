layer_base = files('dispatch.c', 'notes.c')

recorded_commands = custom_target('recorded_commands',
  input: registry,
  output: ['recorded.h', 'recorded.c'],
  command: [find_program('queues/recorded.py'), '@INPUT@', '@OUTPUT@'])

configure_file(input: 'manifest.json', output: 'discrete.json', copy: true)
discrete_layer = shared_module('VkLayer_discrete',
  layer_base, 'hooks.c', 'memory.c', 'orders.c', 'physical.c', 'profiles.c', 'resources.c',
  'queues/command_buffer.c', 'queues/families.c', 'queues/lifetimes.c', 'queues/queries.c', 'queues/scheduler.c',
  'queues/seed.c', 'queues/submit.c', 'queues/swapchain.c', 'queues/sync.c',
  recorded_commands,
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])
