host_sources += files(
  'answers.c',
  'desktop.c',
  'desktop_wayland.c',
  'desktop_x11.c',
  'frame.c',
  'icds.c',
  'lists.c',
  'lobby.c',
  'main.c',
  'monitors.c',
  'painter.c',
  'presenter.c',
  'probes.c',
  'reply.c',
  'sinks.c',
  'surface.c',
  'swapchain.c',
  'wsi_driver.c')
host_deps += [dependency('wayland-client'), dependency('xcb')]

desktop_scanner = find_program('wayland-scanner')
desktop_protocols = dependency('wayland-protocols').get_variable('pkgdatadir')
foreach xml : ['stable/xdg-shell/xdg-shell.xml', 'unstable/xdg-decoration/xdg-decoration-unstable-v1.xml']
  foreach kind, suffix : {'client-header': 'h', 'private-code': 'c'}
    host_sources += custom_target(
      input: desktop_protocols / xml,
      output: '@BASENAME@.' + suffix,
      command: [desktop_scanner, kind, '@INPUT@', '@OUTPUT@'])
  endforeach
endforeach
