host_sources += files('cli/address.c', 'cli/options.c', 'cli/origin.c', 'cli/values.c')

# Only the program links these, since they call every other process's entry point.
supervisor_sources = files(
  'check.c', 'main.c', 'self_test.c', 'self_test_report.c', 'supervisor.c',
  'children/command.c', 'children/device.c', 'children/display.c', 'children/pool.c', 'children/probe.c',
  'children/spawn.c', 'children/vnc.c',
  'launch/arguments.c', 'launch/child.c', 'launch/driver_files.c', 'launch/job.c', 'launch/order.c',
  'system/fd_store.c', 'system/hardware.c', 'system/huge_pages.c', 'system/listener.c', 'system/relay.c',
  'system/scratch.c', 'system/signals.c',
)
