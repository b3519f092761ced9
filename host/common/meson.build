host_sources += files('driver.c', 'ipc.c', 'ledger.c', 'log.c', 'paths.c', 'sanitizer.c')
