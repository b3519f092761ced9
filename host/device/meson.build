host_sources += files(
  'device.c', 'main.c',
  'commands/client.c', 'commands/pause.c', 'commands/submit.c',
  'core/backing.c', 'core/bridge.c', 'core/charge.c', 'core/context.c', 'core/request.c', 'core/resource.c',
  'core/virgl_link.c', 'core/worker_link.c',
  'frontend/consoles.c', 'frontend/local.c', 'frontend/vhost_gpu.c', 'frontend/vhost_requests.c',
  'handover/handover.c', 'handover/snapshot.c',
  'input/changes.c', 'input/desktop.c', 'input/device.c', 'input/identity.c', 'input/input.c', 'input/report.c',
  'links/display_link.c', 'links/picture.c', 'links/supervisor_link.c', 'links/virgl_formats.c', 'links/vnc_link.c',
  'scanout/cursor.c', 'scanout/displays.c', 'scanout/edid.c', 'scanout/present_page.c', 'scanout/scanout.c',
  'vhost/backend.c', 'vhost/regions.c', 'vhost/ring.c', 'vhost/stream.c', 'vhost/virtqueue.c',
)
