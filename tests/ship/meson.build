build_env = {'VITRINE_TEST_BUILD': meson.project_build_root()}

test('manual', executable('manual_test', 'manual_test.c', dependencies: support_dep),
  suite: ['unit', 'unsanitized'])
test('structure', find_program('structure.sh'), suite: ['unit', 'unsanitized'], timeout: 300)
test('docs', find_program('docs.sh'), suite: ['unit', 'unsanitized'], timeout: 300)
test('typed-options', find_program('typed-options.sh'), suite: ['unit', 'unsanitized'], env: build_env, timeout: 300)
test('commands', find_program('commands.sh'), suite: ['local', 'unsanitized'], env: build_env, timeout: 900)

foreach name : ['arm64', 'manual-commands', 'own-vm', 'released', 'typed-files']
  test(name, find_program(name + '.sh'), suite: 'long', env: build_env, timeout: 60 * 60, is_parallel: false)
endforeach

# Its guests are emulated twice.
test('machine', find_program('machine.sh'), suite: 'long', env: build_env, timeout: 2 * 60 * 60, is_parallel: false)

# These bootstrap systems and build the project again. The last three run whole suites of tests/run.
foreach name : ['packages', 'prefix', 'mixed', '32-bit', 'llama', 'debian13', 'sid', 'fresh']
  test(name, find_program(name + '.sh'), suite: 'long', timeout: 2 * 60 * 60, is_parallel: false)
endforeach
