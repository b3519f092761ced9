wayland_scanner = find_program('wayland-scanner', native: true)
xdg_shell_xml = dependency('wayland-protocols').get_variable('pkgdatadir') / 'stable/xdg-shell/xdg-shell.xml'
xdg_shell = []
foreach output, kind : {'xdg-shell.h': 'client-header', 'xdg-shell.c': 'private-code'}
  xdg_shell += custom_target(input: xdg_shell_xml, output: output,
    command: [wayland_scanner, kind, '@INPUT@', '@OUTPUT@'])
endforeach

wsi_support_deps = [
  support_dep,
  vulkan_support_dep,
  dependency('wayland-client'),
  dependency('x11'),
  dependency('x11-xcb'),
]
wsi_support_dep = declare_dependency(
  link_with: static_library('wsi_support', 'pattern.c', 'presenter.c', 'stall.c', 'window.c', xdg_shell,
    dependencies: wsi_support_deps),
  dependencies: wsi_support_deps)
