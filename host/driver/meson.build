host_sources += files(
  'coherence.c', 'import.c', 'loader.c', 'udmabuf.c',
)
