# What libvirt, AppArmor, systemd and udev need in order to start vitrine-host.
programs = {'BINDIR': get_option('prefix') / get_option('bindir')}
unit_dir = 'lib' / 'systemd' / 'system'

# libvirt takes the first descriptor by name, and QEMU's own backend has the number 50.
configure_file(input: '40-vitrine-gpu.json.in', output: '@BASENAME@', configuration: programs,
  install_dir: get_option('datadir') / 'qemu' / 'vhost-user')
# libvirtd's own AppArmor profile lets it probe a backend in /usr/bin, and not in /usr/libexec.
configure_file(input: 'vitrine-libvirt.in', output: '@BASENAME@', configuration: programs,
  install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')
configure_file(input: 'vitrine-host@.service.in', output: '@BASENAME@', configuration: programs,
  install_dir: unit_dir)
configure_file(input: 'libvirt-qemu.apparmor.in', output: 'vitrine', configuration: programs,
  install_dir: get_option('sysconfdir') / 'apparmor.d' / 'abstractions' / 'libvirt-qemu.d')
install_data('vitrine-host@.socket', install_dir: unit_dir)
install_data('udmabuf.conf', rename: 'vitrine-udmabuf.conf', install_dir: 'lib' / 'tmpfiles.d')
install_data('70-vitrine-udmabuf.rules', install_dir: 'lib' / 'udev' / 'rules.d')
install_data('libvirt-desktop.xml', 'libvirt-domain.xml',
  install_dir: get_option('datadir') / 'doc' / 'vitrine-host')
