host_sources += files('layout.c', 'ledger.c', 'socket.c')
