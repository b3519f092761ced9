host_sources += files('sink_layout.c', 'ledger.c', 'pause_page.c', 'socket.c')
