host_sources += files('changes.c', 'desktop.c', 'gadget.c', 'identity.c', 'input.c', 'report.c')
