host_sources += files('address.c', 'options.c', 'values.c')

# Only the program links these, since they call every other process's entry point.
supervisor_sources = files(
  'check.c',
  'command.c',
  'display.c',
  'hardware.c',
  'listener.c',
  'main.c',
  'pool.c',
  'probe.c',
  'scratch.c',
  'self_test.c',
  'self_test_report.c',
  'signals.c',
  'spawn.c',
  'supervisor.c',
  'vnc.c',
)
