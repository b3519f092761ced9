support_sources = files('basics.c', 'cleanup.c', 'image.c', 'process.c', 'races.c', 'servers.c', 'vm.c', 'vnc.c')
support_deps = [
  cmocka_dep,
  vulkan_headers_dep,
  threads_dep,
  dependency('libpng'),
  dependency('xcb'),
  cc.find_library('dl', required: false),
]

support_lib = static_library('support', support_sources,
  c_args: [
    '-DVT_BUILD_DIR="@0@"'.format(meson.project_build_root()),
    '-DVT_SOURCE_DIR="@0@"'.format(meson.project_source_root()),
  ],
  include_directories: root_include,
  dependencies: support_deps)
support_dep = declare_dependency(
  link_with: support_lib,
  include_directories: root_include,
  dependencies: support_deps)

subdir('vulkan')

test('support', executable('support_test', 'support_test.c', dependencies: support_dep),
  suite: 'unit', timeout: 300)

subdir('wsi')

shared_module('opaque_shots', 'opaque_shots.c', dependencies: cc.find_library('dl', required: false),
  override_options: 'b_sanitize=none')
