host_sources += files('client.c', 'layout.c', 'link.c', 'picture.c')
