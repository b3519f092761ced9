transport_sources += files(
  'handshake.c', 'kms.c', 'local.c', 'ram.c', 'scanout.c', 'sharing.c', 'transport.c', 'virtgpu.c')
transport_deps += dependency('libdrm', version: '>= 2.4.109')
