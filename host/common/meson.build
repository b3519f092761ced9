host_sources += files('coherence.c', 'driver.c', 'guest_memory.c', 'import.c', 'log.c', 'paths.c', 'pixels.c',
  'sanitizer.c', 'table.c', 'udmabuf.c')
host_deps += dependency('pixman-1')
