wsi_sources = files(
  'ask.c',
  'display.c',
  'display_queries.c',
  'exclusive.c',
  'formats.c',
  'headless.c',
  'images.c',
  'lists.c',
  'pixels.c',
  'plane.c',
  'queue.c',
  'surface.c',
  'swapchain.c',
  'wayland.c',
  'wsi.c',
  'x11.c',
  'x11_link.c',
)
foreach name : ['wayland-client', 'x11-xcb', 'xau', 'xcb', 'xcb-present', 'xcb-randr', 'xcb-shm']
  icd_deps += dependency(name)
endforeach

install_headers(
  '../../include/vitrine/full_screen_exclusive.h',
  '../../include/vitrine/origin.h',
  subdir: 'vitrine')
