neatvnc_dep = dependency('neatvnc', version: ['>= 0.5.4', '< 1'], required: get_option('vnc'))
aml_dep = dependency('aml', version: '< 1', required: get_option('vnc'))
gnutls_dep = dependency('gnutls', required: get_option('vnc'))
vnc_xkb_dep = dependency('xkbcommon', required: get_option('vnc'))
with_vnc = neatvnc_dep.found() and aml_dep.found() and gnutls_dep.found() and vnc_xkb_dep.found()

if with_vnc
  host_sources += files(
    'credentials.c', 'device_link.c', 'encoder.c', 'format.c', 'handshake.c', 'keyboard.c', 'keymap.c', 'libraries.c',
    'main.c', 'messages.c', 'pointer.c', 'scancodes.c', 'stream.c', 'updates.c', 'viewers.c', 'websocket.c')
  host_deps += vnc_xkb_dep
  # libraries.c loads these in the VNC process alone.
  foreach library : [neatvnc_dep, aml_dep, gnutls_dep]
    host_deps += library.partial_dependency(compile_args: true, includes: true)
  endforeach
else
  host_sources += files('absent.c')
endif
