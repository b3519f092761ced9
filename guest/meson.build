# Each folder adds to these lists.
transport_sources = []
transport_deps = [protocol_dep]
icd_sources = []
icd_deps = []

subdir('transport')
transport_lib = static_library('transport', transport_sources + files('transport/transport.h'), dependencies: transport_deps, pic: true)
transport_dep = declare_dependency(link_with: transport_lib, dependencies: transport_deps)

subdir('wsi')
if icd_sources.length() > 0
  icd = shared_library('vulkan_vitrine', icd_sources, dependencies: icd_deps + [transport_dep])
endif

subdir('info')

subdir('manifest')
configure_file(input: manifest_template, output: 'vitrine_icd.json', configuration: uninstalled_manifest)
