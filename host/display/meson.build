host_sources += files(
  'main.c', 'rendezvous.c',
  'driver/icds.c', 'driver/lists.c', 'driver/monitors.c', 'driver/wsi_driver.c',
  'present/blitter.c', 'present/frame.c', 'present/frame_import.c', 'present/present_timing.c',
  'present/presenter.c', 'present/sinks.c', 'present/stages.c', 'present/swapchain.c',
  'query/answers.c', 'query/probes.c', 'query/reply.c', 'query/surface.c',
  'wayland/decoration.c', 'wayland/outputs.c', 'wayland/seat.c', 'wayland/window.c',
  'window/controls.c', 'window/desktop.c', 'window/input_queue.c',
  'x11/input.c', 'x11/window.c',
)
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
