host_sources += files('consoles.c', 'rings.c', 'server.c', 'stream.c', 'virtqueue.c')
