async_device_dep = declare_dependency(
  link_with: static_library('async_device', 'device.c', 'store.c', spirv.process('store.comp'),
    dependencies: [vulkan_support_dep, support_dep]),
  dependencies: [vulkan_support_dep, support_dep])

async_parts = [
  discrete_layer,
  render_client,
  executable('async-behaviours', 'behaviours.c', dependencies: async_device_dep),
  executable('async-mistakes', 'mistakes.c', dependencies: async_device_dep),
  executable('async-sequences', 'sequences.c', dependencies: async_device_dep),
  executable('async-random',
    'random/batches.c', 'random/commands.c', 'random/history.c', 'random/main.c', 'random/objects.c',
    'random/program.c', 'random/reads.c', 'random/submit.c',
    dependencies: async_device_dep),
]

async_runs_dep = declare_dependency(
  link_with: static_library('async_runs', 'runs.c', dependencies: render_runs_dep),
  dependencies: render_runs_dep)
async_test = executable('vitrine_test', 'vitrine_test.c', dependencies: async_runs_dep)

test('async', async_test, depends: async_parts, suite: 'local', timeout: 600)
test('async-driver', executable('driver_test', 'driver_test.c', dependencies: async_runs_dep),
  depends: async_parts, suite: 'local', timeout: 600)

test('async-1000', async_test, args: 'the_random_program_*', env: {'VT_TEST_SEEDS': '1000'},
  depends: async_parts, suite: 'long', timeout: 1800)
test('async-release', find_program('release.sh'), env: {'VITRINE_TEST_BUILD': meson.project_build_root()},
  depends: [async_parts, executable('release_test', 'release_test.c', dependencies: async_runs_dep)],
  suite: 'long', timeout: 3600)
