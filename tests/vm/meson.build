test('launcher', executable('launcher_test', 'launcher_test.c', dependencies: support_dep),
  suite: 'vm', timeout: 900)
