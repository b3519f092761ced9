host_sources += files('sink_layout.c', 'ledger.c', 'socket.c')
