common_sources = files(
  'debug.c', 'subprocess.c',
)
