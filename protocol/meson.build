# For code that shares pages and device commands, but no Vulkan commands.
protocol_headers_dep = declare_dependency(
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])
protocol_dep = declare_dependency(
  link_with: static_library('protocol', 'quirks.c', 'util/error.c', 'util/fd_passing.c',
    dependencies: protocol_headers_dep, pic: true),
  dependencies: protocol_headers_dep)

# The first Python on the path may be a private one that lacks the system's Jinja2.
python = import('python').find_installation('python3', modules: ['jinja2'], required: false)
if not python.found()
  python = import('python').find_installation('/usr/bin/python3', modules: ['jinja2'])
endif

registry = get_option('registry')
foreach folder : ['registry', 'share/vulkan/registry']
  if registry == '' and import('fs').is_file(vulkan_prefix / folder / 'vk.xml')
    registry = vulkan_prefix / folder / 'vk.xml'
  endif
endforeach
if registry == ''
  error('there is no vk.xml under', vulkan_prefix, 'so name it with -Dregistry')
endif
api_version = run_command(python, '-B', files('generator/generate.py'), registry, '--version',
  check: true).stdout().strip()

# For custom_target. Each output is made from the template of its name.
generator_kwargs = {
  'command': [python, '-B', files('generator/generate.py'), registry, '@OUTPUT@'],
  'depend_files': files(
    registry, 'commands.txt', 'extensions.txt', 'vitrine.xml',
    'generator/api.py', 'generator/layouts.py', 'generator/registry.py', 'generator/rules.py',
    'generator/templates/commands.c.j2', 'generator/templates/commands.h.j2',
    'generator/templates/decoders.c.j2', 'generator/templates/decoders.h.j2', 'generator/templates/tables.j2',
    'generator/templates/encoders.c.j2', 'generator/templates/encoders.h.j2',
    'generator/templates/entrypoints.c.j2', 'generator/templates/entrypoints.h.j2',
    'generator/templates/entrypoints.table.c.j2', 'generator/templates/entrypoints.table.h.j2',
    'generator/templates/handlers.c.j2', 'generator/templates/handlers.h.j2',
    'generator/templates/provider.j2'),
}

subdir('codec')
codec_sources = [tables, encoders, decoders, files(
  'abi/frame.c', 'abi/ring.c',
  'codec/arena.c', 'codec/conditions.c', 'codec/decode_reply.c', 'codec/decode_request.c', 'codec/encode.c',
  'codec/layout.c', 'codec/print.c', 'codec/texels.c',
  'device_features.c', 'util/bytes.c', 'util/heaps.c', 'util/spin.c',
)]
codec_lib = static_library('codec', codec_sources, dependencies: protocol_dep, pic: true)
codec_dep = declare_dependency(sources: [tables[0], encoders[0], decoders[0]], link_with: codec_lib, dependencies: protocol_dep)
