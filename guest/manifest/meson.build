# The loader's manifests: one for the build folder, and one to install. Each architecture installs its own, so
# that the 32-bit and the 64-bit ICD stand side by side.
architecture = host_machine.cpu_family() == 'x86' ? 'i686' : host_machine.cpu_family()
manifest = {
  'API_VERSION': api_version,
  'BITS': cc.sizeof('void *') * 8,
}
installed_library = get_option('prefix') / get_option('libdir') / 'libvulkan_vitrine.so'

configure_file(
  input: 'vitrine_icd.json.in',
  output: 'vitrine_icd.@0@.json'.format(architecture),
  configuration: manifest + {'LIBRARY': installed_library},
  install_dir: get_option('datadir') / 'vulkan' / 'icd.d')

# Meson writes only to the current folder, so guest/meson.build makes the other manifest from these.
manifest_template = files('vitrine_icd.json.in')
uninstalled_manifest = manifest + {'LIBRARY': meson.project_build_root() / 'guest' / 'libvulkan_vitrine.so'}
