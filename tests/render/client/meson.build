spirv_1_4 = generator(glslang,
  output: '@PLAINNAME@.inc',
  arguments: ['--quiet', '--target-env', 'spirv1.4', '-V', '-x', '-o', '@OUTPUT@', '@INPUT@'])

registry_tables = custom_target('registry_tables',
  input: registry,
  output: 'registry_tables.c',
  command: [find_program('registry.py'), '@INPUT@', '@OUTPUT@'])

render_client = executable('render-client',
  'allocator.c', 'bends.c', 'capabilities.c', 'commands.c', 'common.c', 'descriptors.c', 'dma_bufs.c',
  'entry_points.c', 'gather.c', 'hardware.c', 'hasher.c', 'heaps.c', 'ignored.c', 'large.c', 'layered.c', 'main.c',
  'memory.c', 'objects.c', 'owners.c', 'partner.c', 'pipelines.c', 'rays.c', 'recent.c', 'scenes.c', 'shared.c', 'sharing.c',
  'sleeper.c', 'steady.c', 'sync.c', 'threads.c', 'udmabuf.c', 'version_1_4.c',
  registry_tables,
  spirv.process('../shaders/address.comp', '../shaders/feedback.vert', '../shaders/gather.comp',
                '../shaders/hash.comp', '../shaders/scene.frag', '../shaders/scene.vert'),
  spirv_1_4.process('../shaders/rays.comp', '../shaders/rays.rgen', '../shaders/square.mesh'),
  dependencies: [vulkan_support_dep, support_dep, protocol_dep])
