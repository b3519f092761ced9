sample_dep = declare_dependency(
  link_with: static_library('sample', 'sample.c', dependencies: codec_dep),
  dependencies: codec_dep)

foreach name : ['codec', 'golden', 'join', 'ring']
  test(name, executable(name + '-test', name + '_test.c', dependencies: [sample_dep, support_dep]), suite: 'unit', timeout: 120)
endforeach

spin_test = executable('spin-test', 'spin_test.c', link_args: '-Wl,--wrap=clock_gettime,--wrap=sched_yield',
  dependencies: [codec_dep, support_dep])
test('spin', spin_test, suite: 'unit')

memory_types_test = executable('memory-types-test', 'memory_types_test.c', '../../host/worker/core/memory_types.c',
  dependencies: [codec_dep, support_dep])
test('memory types', memory_types_test, suite: 'unit')

malformed_test = executable('malformed-test', 'malformed_test.c', dependencies: [sample_dep, context_dep, support_dep])
test('malformed streams', malformed_test, suite: 'local', timeout: 300)

handlers_test = executable('handlers-test', 'handlers_test.c', '../fuzz/null_driver.c',
  dependencies: [host_dep, sample_dep, support_dep])
test('handlers', handlers_test, suite: 'unit')

test('extension lists', find_program('extension_lists.py'), args: registry, suite: ['unit', 'unsanitized'])
