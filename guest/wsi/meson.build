wsi_sources = files(
  'wsi.c',
  'display/catalog.c', 'display/control.c', 'display/exclusive.c', 'display/plane.c', 'display/plane_surface.c',
  'display/queries.c',
  'surface/formats.c', 'surface/headless.c', 'surface/host_query.c', 'surface/lists.c', 'surface/surface.c',
  'swapchain/dma_buf.c', 'swapchain/frames.c', 'swapchain/images.c', 'swapchain/in_place.c', 'swapchain/pixels.c',
  'swapchain/placement.c', 'swapchain/present.c', 'swapchain/present_thread.c', 'swapchain/progress.c',
  'swapchain/swapchain.c', 'swapchain/timing.c',
  'wayland/dmabuf.c', 'wayland/platform.c', 'wayland/timing.c',
  'x11/connection.c', 'x11/dri3.c', 'x11/events.c', 'x11/lease.c', 'x11/platform.c', 'x11/vblank.c',
)
foreach name : ['wayland-client', 'x11-xcb', 'xau', 'xcb', 'xcb-dri3', 'xcb-present', 'xcb-randr', 'xcb-shm']
  icd_deps += dependency(name)
endforeach

wsi_scanner = find_program('wayland-scanner', native: true)
wsi_protocols = dependency('wayland-protocols', version: '>= 1.24')
wsi_xml = ['stable/presentation-time/presentation-time.xml', 'unstable/linux-dmabuf/linux-dmabuf-unstable-v1.xml']
if wsi_protocols.version().version_compare('>= 1.34')
  wsi_xml += 'staging/linux-drm-syncobj/linux-drm-syncobj-v1.xml'
  wsi_sources += files('wayland/syncobj.c')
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
