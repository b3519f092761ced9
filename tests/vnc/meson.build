if not with_vnc
  error('the tests need VNC; install the packages of qemu/setup build, or configure with -Dtests=false')
endif

test('vnc keyboard',
  executable('keyboard_test', 'keyboard_test.c',
    link_args: '-Wl,--wrap=vt_vnc_device_send', dependencies: [host_dep, support_dep]),
  suite: 'unit')

test('vnc login',
  executable('login_test', 'login_test.c',
    link_args: '-Wl,--wrap=accept4,--wrap=clock_gettime,--wrap=vt_log,--wrap=vt_vnc_update',
    dependencies: [host_dep, support_dep]),
  suite: 'unit')
test('vnc password',
  executable('password_test', 'password_test.c',
    link_args: '-Wl,--wrap=vt_log', dependencies: [host_dep, support_dep]),
  suite: 'unit')

vnc_stage_dep = declare_dependency(
  link_with: static_library('vnc_stage', 'stage.c', 'tigervnc.c', dependencies: wsi_support_dep),
  dependencies: [wsi_support_dep, hosts_dep, host_dep.partial_dependency(compile_args: true, includes: true)])
foreach name : ['access', 'picture', 'rudeness']
  test('vnc-' + name, executable(name + '_test', name + '_test.c',
    link_with: name == 'picture' ? [] : host_lib, dependencies: vnc_stage_dep),
    suite: 'local', timeout: 600)
endforeach

test('vnc-encodings',
  executable('encodings_test', 'encodings_test.c', dependencies: [vnc_stage_dep, dependency('libvncclient')]),
  suite: 'local', timeout: 600)

test('vnc-vm', executable('vm_test', 'vm_test.c', dependencies: [vnc_stage_dep, evdev_dep]),
  depends: [evdev_reader, executable('cursor_guest', 'cursor_guest.c', dependencies: dependency('libdrm'))],
  suite: 'vm', timeout: 900)

executable('typist', 'typist.c', dependencies: support_dep)

live_test = executable('live_test', 'live_test.c', dependencies: [vnc_stage_dep, desk_dep])
foreach way : ['tigervnc', 'x11', 'wayland']
  test('live-' + way, live_test, args: way, suite: 'long', timeout: 1800, is_parallel: false)
endforeach
test('live-novnc', find_program('novnc.sh'), suite: 'long', timeout: 60 * 60, is_parallel: false)
