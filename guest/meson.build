# Each folder adds to these lists.
transport_sources = []
transport_deps = [protocol_dep]
icd_deps = []

subdir('transport')
transport_lib = static_library('transport', transport_sources, dependencies: transport_deps, pic: true)
transport_dep = declare_dependency(link_with: transport_lib, dependencies: transport_deps)

# The connection to a worker, which vitrine-info and the tests make without the ICD.
context_lib = static_library('context', 'channel.c', 'context.c', 'debug.c', 'ids.c', 'memo.c',
  dependencies: [codec_dep, transport_dep], pic: true)
context_dep = declare_dependency(link_with: context_lib, dependencies: [codec_dep, transport_dep])

subdir('wsi')
icd = shared_library('vulkan_vitrine',
  custom_target('entrypoints', output: ['entrypoints.h', 'entrypoints.c'], kwargs: generator_kwargs),
  'call.c', 'command_buffer.c', 'descriptor.c', 'device.c', 'fence.c', 'host_copy.c', 'icd.c', 'ignored.c',
  'instance.c', 'memory.c', 'physical.c', 'pipeline.c', 'pool.c', 'private_data.c', 'query.c', 'queue.c',
  'ray_tracing.c', 'resource.c', 'semaphore.c', 'template.c', 'timestamps.c', wsi_sources,
  dependencies: icd_deps + [context_dep],
  install: true)

subdir('info')
vitrine_info = executable('vitrine-info', info_sources, dependencies: info_deps, install: true)

subdir('manifest')
configure_file(input: manifest_template, output: 'vitrine_icd.json', configuration: uninstalled_manifest)
