host_sources += files('server.c')
