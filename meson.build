project('vitrine', 'c',
  version: '0.3.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'])

cc = meson.get_compiler('c')
if host_machine.endian() != 'little'
  error('The wire format is little-endian, and big-endian machines are not supported.')
endif

add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DVT_VERSION="@0@"'.format(meson.project_version()),
  '-fvisibility=hidden',
  # Structure chains and the codec reach one object through several types.
  '-fno-strict-aliasing',
  # Vulkan fixes the signatures of entry points, and its structures are made to be zero-filled.
  '-Wno-unused-parameter',
  '-Wno-missing-field-initializers',
  '-Wmissing-prototypes',
  '-Wvla',
  language: 'c')

# Every include names its folder from the root, as in "protocol/abi/ring.h".
root_include = include_directories('.', 'include')
threads_dep = dependency('threads')
vulkan_dep = dependency('vulkan')
vulkan_headers_dep = vulkan_dep.partial_dependency(compile_args: true, includes: true)
vulkan_prefix = get_option('vulkan_headers')
if vulkan_prefix == ''
  vulkan_prefix = vulkan_dep.get_variable('prefix')
else
  vulkan_prefix = meson.project_source_root() / vulkan_prefix
  if not import('fs').is_file(vulkan_prefix / 'include/vulkan/vulkan_core.h')
    error('-Dvulkan_headers names', vulkan_prefix, 'which has no include/vulkan/vulkan_core.h')
  endif
  add_project_arguments('-isystem', vulkan_prefix / 'include', language: 'c')
endif

subdir('protocol')
if get_option('guest')
  subdir('guest')
endif
if get_option('host')
  subdir('host')
  subdir('qemu')
endif
subdir('docs/man')
# Every test needs the ICD. Without the host, only those that run in a guest are built.
if get_option('tests') and get_option('guest')
  subdir('tests')
endif
