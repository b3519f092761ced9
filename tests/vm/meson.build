test('launcher', executable('launcher_test', 'launcher_test.c', dependencies: support_dep),
  suite: 'vm', timeout: 900)

boot_test = executable('boot_test', 'boot_test.c', dependencies: support_dep)
test('boot', boot_test, suite: 'vm', timeout: 900)
test('boot-long', boot_test, args: 'long', suite: 'long', timeout: 2 * 60 * 60)
