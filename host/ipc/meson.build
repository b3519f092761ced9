host_sources += files('sink_layout.c', 'quota.c', 'pause_page.c', 'socket.c')
