host_sources += files(
  'answers.c',
  'controls.c',
  'desktop.c',
  'desktop_wayland.c',
  'desktop_x11.c',
  'follower.c',
  'frame.c',
  'icds.c',
  'input_queue.c',
  'lists.c',
  'loan.c',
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
  'wayland_frame.c',
  'wayland_outputs.c',
  'wayland_seat.c',
  'wsi_driver.c',
  'x11_input.c')
foreach name : ['libdecor-0', 'wayland-client', 'wayland-cursor', 'xcb', 'xcb-randr', 'xcb-xinput']
  host_deps += dependency(name)
endforeach

desktop_scanner = find_program('wayland-scanner')
desktop_protocols = dependency('wayland-protocols').get_variable('pkgdatadir')
foreach xml : [
  'stable/viewporter/viewporter.xml',
  'stable/xdg-shell/xdg-shell.xml',
  'unstable/keyboard-shortcuts-inhibit/keyboard-shortcuts-inhibit-unstable-v1.xml',
  'unstable/pointer-constraints/pointer-constraints-unstable-v1.xml',
  'unstable/relative-pointer/relative-pointer-unstable-v1.xml',
  'unstable/xdg-decoration/xdg-decoration-unstable-v1.xml',
]
  foreach kind, suffix : {'client-header': 'h', 'private-code': 'c'}
    host_sources += custom_target(
      input: desktop_protocols / xml,
      output: '@BASENAME@.' + suffix,
      command: [desktop_scanner, kind, '@INPUT@', '@OUTPUT@'])
  endforeach
endforeach
