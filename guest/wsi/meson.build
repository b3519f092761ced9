wsi_sources = files(
  'ask.c',
  'display.c',
  'display_control.c',
  'display_queries.c',
  'dma_buf.c',
  'exclusive.c',
  'formats.c',
  'frames.c',
  'headless.c',
  'images.c',
  'in_place.c',
  'lists.c',
  'pixels.c',
  'placement.c',
  'plane.c',
  'plane_surface.c',
  'present.c',
  'progress.c',
  'queue.c',
  'surface.c',
  'swapchain.c',
  'wayland.c',
  'wayland_dmabuf.c',
  'wayland_timing.c',
  'wsi.c',
  'x11.c',
  'x11_dri3.c',
  'x11_events.c',
  'x11_link.c',
  'x11_vblank.c',
)
foreach name : ['wayland-client', 'x11-xcb', 'xau', 'xcb', 'xcb-dri3', 'xcb-present', 'xcb-randr', 'xcb-shm']
  icd_deps += dependency(name)
endforeach

wsi_scanner = find_program('wayland-scanner', native: true)
wsi_protocols = dependency('wayland-protocols', version: '>= 1.24')
wsi_xml = ['stable/presentation-time/presentation-time.xml', 'unstable/linux-dmabuf/linux-dmabuf-unstable-v1.xml']
if wsi_protocols.version().version_compare('>= 1.34')
  wsi_xml += 'staging/linux-drm-syncobj/linux-drm-syncobj-v1.xml'
  wsi_sources += files('wayland_syncobj.c')
  icd_deps += declare_dependency(compile_args: '-DVT_HAS_WAYLAND_SYNCOBJ')
endif
if wsi_protocols.version().version_compare('>= 1.38')
  wsi_xml += 'staging/fifo/fifo-v1.xml'
  icd_deps += declare_dependency(compile_args: '-DVT_HAS_WAYLAND_FIFO')
endif
foreach xml : wsi_xml
  foreach kind, suffix : {'client-header': 'h', 'private-code': 'c'}
    wsi_sources += custom_target(
      input: wsi_protocols.get_variable('pkgdatadir') / xml,
      output: '@BASENAME@.' + suffix,
      command: [wsi_scanner, kind, '@INPUT@', '@OUTPUT@'])
  endforeach
endforeach

install_headers(
  '../../include/vitrine/full_screen_exclusive.h',
  '../../include/vitrine/origin.h',
  subdir: 'vitrine')
