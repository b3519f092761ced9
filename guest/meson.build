# Each folder adds to these lists.
transport_sources = []
transport_deps = [protocol_dep]
icd_deps = []

subdir('common')
common_lib = static_library('guest_common', common_sources, dependencies: protocol_dep, pic: true)

subdir('transport')
transport_lib = static_library('transport', transport_sources,
  link_with: common_lib, dependencies: transport_deps, pic: true)
transport_dep = declare_dependency(link_with: transport_lib, dependencies: transport_deps)

# The connection to a worker, which the tests make without the ICD.
subdir('wire')
context_lib = static_library('context', wire_sources,
  link_with: common_lib, dependencies: [codec_dep, transport_dep], pic: true)
context_dep = declare_dependency(link_with: context_lib, dependencies: [codec_dep, transport_dep])

subdir('vulkan')
subdir('wsi')

# The table names the entry points of every layer, so it stands above them, with icd.c.
entrypoint_table = custom_target('entrypoint_table',
  output: ['entrypoints.table.h', 'entrypoints.table.c'], kwargs: generator_kwargs)

# An archive would not do for these sources: the linker takes no member to replace a weak entry point.
icd = shared_library('vulkan_vitrine', 'icd.c', entrypoint_table, wsi_sources, vulkan_sources, entrypoints,
  dependencies: icd_deps + [context_dep],
  install: true)

subdir('info')
vitrine_info = executable('vitrine-info', info_sources, dependencies: info_deps, install: true)

subdir('manifest')
configure_file(input: manifest_template, output: 'vitrine_icd.json', configuration: uninstalled_manifest)
