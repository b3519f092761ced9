host_sources += files('backend.c', 'consoles.c', 'requests.c', 'ring.c', 'server.c', 'stream.c', 'virtqueue.c')
