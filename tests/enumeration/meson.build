enumeration_dep = declare_dependency(
  link_with: static_library('enumeration', 'allocator.c', 'sweep.c', dependencies: wsi_support_dep),
  dependencies: wsi_support_dep)

rules_test = executable('rules_test',
  'rules_test.c', 'display_cases.c', 'loader_cases.c', 'memory_cases.c', 'surface_cases.c',
  dependencies: enumeration_dep)
test('enumeration-rules', rules_test, suite: 'local', timeout: 300)

# These load host drivers, or run programs, of the host's own word size.
if get_option('host')
  test('enumeration-host', executable('host_test', 'host_test.c', dependencies: enumeration_dep),
    suite: 'local', timeout: 300)
  test('enumeration-native', executable('native_test', 'native_test.c', dependencies: enumeration_dep),
    suite: 'local', timeout: 300)
  test('enumeration-scripted',
    executable('scripted_test', 'scripted_test.c', dependencies: [enumeration_dep, scripted_dep]),
    depends: scripted_driver, suite: 'local', timeout: 300)
  test('enumeration-vm', executable('vm_test', 'vm_test.c', dependencies: support_dep),
    depends: rules_test, suite: 'vm', timeout: 900)
endif
