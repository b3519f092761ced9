host_sources += files('driver.c', 'ipc.c', 'log.c')
