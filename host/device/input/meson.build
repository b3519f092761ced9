host_sources += files('input.c')
