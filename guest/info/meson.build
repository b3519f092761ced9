info_sources = files(
  'diagnose.c',
  'escape.c',
  'loader.c',
  'main.c',
  'names.c',
  'print_json.c',
  'print_text.c',
  'survey.c', 'timing.c')
info_deps = [transport_dep, vulkan_dep, dependency('wayland-client'), dependency('xcb')]
