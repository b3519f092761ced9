host_sources += files(
  'guest_memory.c', 'log.c', 'loop.c', 'paths.c', 'pixels.c', 'sanitizer.c', 'table.c',
)
host_deps += dependency('pixman-1')
