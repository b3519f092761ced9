# The archive gives up only the members that are needed, so the rig can stand in for two of them.
rig_lib = static_library('rig', 'rig/encoder.c', 'rig/machine.c', 'rig/rig.c', dependencies: protocol_dep)
rig_dep = declare_dependency(link_whole: rig_lib, link_with: host_lib, dependencies: protocol_dep)

model_test = executable('model_test',
  'model_test.c', 'context_cases.c', 'limit_cases.c', 'queue_cases.c', 'screen_cases.c', 'virgl_cases.c',
  dependencies: [rig_dep, support_dep])
test('device model', model_test, suite: 'unit', timeout: 300)
