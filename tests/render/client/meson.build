spirv_1_4 = generator(glslang,
  output: '@PLAINNAME@.inc',
  arguments: ['--quiet', '--target-env', 'spirv1.4', '-V', '-x', '-o', '@OUTPUT@', '@INPUT@'])

registry_tables = custom_target('registry_tables',
  input: registry,
  output: 'registry_tables.c',
  command: [find_program('registry.py'), '@INPUT@', '@OUTPUT@'])

render_client = executable('render-client',
  files(
    'main.c',
    'command/commands.c', 'command/crowds.c', 'command/feedback.c',
    'command/large.c', 'command/scenes.c', 'command/steady.c', 'command/sync.c',
    'command/threads.c',
    'core/allocator.c', 'core/bends.c', 'core/capabilities.c', 'core/entry_points.c', 'core/features.c',
    'core/hardware.c', 'core/layered.c', 'core/objects.c', 'core/owners.c', 'core/recent.c', 'core/version_1_4.c',
    'extensions/addresses.c', 'extensions/binaries.c', 'extensions/descriptor_heaps.c', 'extensions/generated.c',
    'extensions/maintenance.c', 'extensions/shared_queue.c', 'extensions/tools.c',
    'external/dma_bufs.c', 'external/sharing.c',
    'memory/freeing.c', 'memory/heaps.c', 'memory/memory.c', 'memory/udmabuf.c',
    'pipeline/descriptors.c', 'pipeline/ignored.c', 'pipeline/pipelines.c', 'pipeline/rays.c',
    'support/common.c', 'support/gather.c', 'support/hasher.c', 'support/partner.c', 'support/shared.c',
    'support/sleeper.c',
  ),
  registry_tables,
  spirv.process('../shaders/address.comp', '../shaders/feedback.vert', '../shaders/gather.comp',
                '../shaders/hash.comp', '../shaders/sample.comp', '../shaders/scene.frag', '../shaders/scene.vert'),
  spirv_1_4.process('../shaders/rays.comp', '../shaders/rays.rgen', '../shaders/square.mesh'),
  dependencies: [vulkan_support_dep, support_dep, protocol_dep])
