input_bench_dep = declare_dependency(
  link_whole: static_library('input_bench', 'bench.c', 'events.c', dependencies: protocol_dep),
  dependencies: rig_dep)

foreach name : ['backend', 'mapping']
  test('input ' + name,
    executable(name + '_test', name + '_test.c', dependencies: [input_bench_dep, support_dep]),
    suite: 'unit', timeout: 300)
endforeach

evdev_reader = executable('evdev_reader', 'evdev_reader.c', 'events.c', include_directories: root_include)
evdev_dep = declare_dependency(sources: files('evdev.c'), dependencies: support_dep)
test('input evdev',
  executable('evdev_test', 'evdev_test.c', link_with: host_lib, dependencies: [protocol_dep, evdev_dep]),
  depends: evdev_reader, suite: 'vm', timeout: 900)
