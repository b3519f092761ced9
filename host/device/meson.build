host_sources += files(
  'backing.c', 'client.c', 'context.c', 'cursor.c', 'device.c', 'displays.c', 'edid.c', 'loop.c', 'main.c',
  'memory.c', 'pixels.c', 'request.c', 'resource.c', 'scanout.c', 'submit.c', 'table.c', 'worker.c')
