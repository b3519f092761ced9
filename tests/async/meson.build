async_device_dep = declare_dependency(
  link_with: static_library('async_device', 'device.c', 'store.c', spirv.process('store.comp'),
    dependencies: [vulkan_support_dep, support_dep]),
  dependencies: [vulkan_support_dep, support_dep])

async_parts = [
  discrete_layer,
  render_client,
  executable('async-sequences', 'sequences.c', dependencies: async_device_dep),
  executable('async-random',
    'random/batches.c', 'random/commands.c', 'random/history.c', 'random/main.c', 'random/objects.c',
    'random/program.c', 'random/reads.c', 'random/submit.c',
    dependencies: async_device_dep),
]

test('async', executable('vitrine_test', 'vitrine_test.c', 'runs.c', dependencies: render_runs_dep),
  depends: async_parts, suite: 'local', timeout: 600)
