host_sources += files(
  'backing.c', 'boards.c', 'bridge.c', 'client.c', 'context.c', 'cursor.c', 'device.c', 'display_link.c',
  'displays.c', 'edid.c', 'loop.c', 'main.c', 'pause.c', 'picture.c', 'request.c', 'resource.c', 'scanout.c',
  'shape.c', 'submit.c', 'supervisor_link.c', 'virgl_link.c', 'vnc_link.c', 'worker_link.c')

subdir('input')
subdir('local')
subdir('vhost')
