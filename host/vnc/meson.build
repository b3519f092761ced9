zlib_dep = dependency('zlib', required: get_option('vnc'))
jpeg_dep = dependency('libturbojpeg', required: get_option('vnc'))
gnutls_dep = dependency('gnutls', required: get_option('vnc'))
vnc_xkb_dep = dependency('xkbcommon', required: get_option('vnc'))
with_vnc = zlib_dep.found() and jpeg_dep.found() and gnutls_dep.found() and vnc_xkb_dep.found()

if with_vnc
  host_sources += files(
    'handshake.c', 'main.c', 'messages.c', 'peers.c', 'updates.c', 'viewers.c',
    'common/device_link.c', 'common/libraries.c',
    'encode/encoder.c', 'encode/format.c', 'encode/rect.c',
    'input/keyboard.c', 'input/keymap.c', 'input/pointer.c', 'input/scancodes.c',
    'stream/credentials.c', 'stream/stream.c', 'stream/websocket.c',
  )
  host_deps += vnc_xkb_dep
  # libraries.c loads these in the VNC process alone.
  foreach library : [zlib_dep, jpeg_dep, gnutls_dep]
    host_deps += library.partial_dependency(compile_args: true, includes: true)
  endforeach
else
  host_sources += files('absent.c')
endif
