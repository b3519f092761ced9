test('launcher', executable('launcher_test', 'launcher_test.c', dependencies: support_dep),
  suite: 'vm', timeout: 900)

boot_test = executable('boot_test', 'boot_test.c', dependencies: support_dep)
test('boot', boot_test, suite: 'vm', timeout: 900)
test('boot-long', boot_test, args: 'long', suite: 'long', timeout: 2 * 60 * 60)

sleeper_guest = executable('sleeper_guest', 'sleeper_guest.c',
  dependencies: [wsi_support_dep, dependency('egl'), dependency('glesv2')])
suspend_test = executable('suspend_test', 'suspend_test.c',
  link_with: desktop_lib, dependencies: [wsi_support_dep, evdev_dep])
test('suspend', suspend_test, args: '6.12', depends: [sleeper_guest, evdev_reader, vm_programs],
  suite: 'long', timeout: 60 * 60)

test('backports', find_program('backports.sh'), env: {'VITRINE_TEST_BUILD': meson.project_build_root()},
  suite: 'long', timeout: 2 * 60 * 60, is_parallel: false)
