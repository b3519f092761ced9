# The build that tests/fuzz/run makes. There, a stand-in's branches are nothing to explore.
is_fuzz_build = '-fsanitize=fuzzer-no-link' in get_option('c_args')
unexplored_args = is_fuzz_build ? ['-fno-sanitize=fuzzer-no-link', '-fno-profile-instr-generate', '-fno-coverage-mapping'] : []

# The archive gives up only the members that are needed, so the rig can stand in for two of them.
rig_lib = static_library('rig', 'rig/encoder.c', 'rig/machine.c', 'rig/rig.c',
  c_args: unexplored_args, dependencies: protocol_dep)
rig_dep = declare_dependency(link_whole: rig_lib, link_with: host_lib, dependencies: protocol_dep)

model_test = executable('model_test',
  'model/model_test.c', 'model/context_cases.c', 'model/limit_cases.c', 'model/pause_cases.c', 'model/queue_cases.c', 'model/screen_cases.c',
  'model/sharing_cases.c', 'model/texture_cases.c', 'model/virgl_cases.c', 'model/memory_cases.c', 'model/vmm_cases.c',
  'model/handover_cases.c',
  dependencies: [rig_dep, support_dep])
real_virgl = executable('real_virgl', 'real_virgl.c', link_with: host_lib, dependencies: protocol_dep)
late_virgl = executable('late_virgl', 'real_virgl.c', 'late_gpu.c', export_dynamic: true,
  link_with: host_lib, dependencies: [protocol_dep, cc.find_library('dl', required: false)])
test('device model', model_test, depends: [real_virgl, late_virgl], suite: 'unit', timeout: 300)

if not get_option('guest')
  subdir_done()
endif

test('device local',
  executable('local_test', 'local_test.c', 'rig/encoder.c',
    link_with: host_lib, dependencies: [transport_dep, support_dep]),
  suite: 'local', timeout: 600)

# What runs in the guest, or inside QEMU.
vm_programs = [
  executable('vulkan_guest', 'guest/vulkan_guest.c', xdg_shell[0], dependencies: [wsi_support_dep, transport_dep]),
  executable('opengl_guest', 'guest/opengl_guest.c',
    dependencies: [support_dep, transport_dep, dependency('egl'), dependency('glesv2')]),
  shared_module('silent_reset', 'silent_reset.c', name_prefix: '',
    dependencies: [protocol_dep.partial_dependency(includes: true, compile_args: true, sources: true),
                   cc.find_library('dl', required: false)]),
  shared_module('window_resizer', 'window_resizer.c', name_prefix: '', dependencies: threads_dep),
]
desktop_lib = static_library('desktop', 'desktop.c', 'lent_pages.c', dependencies: wsi_support_dep)
foreach name, suite : {'whole_gpu': 'vm', 'second_gpu': 'vm', 'limit': 'long', 'no_virgl': 'long', 'reboot': 'long', 'crash': 'long'}
  test('device ' + name.replace('_', ' '),
    executable(name + '_test', name + '_test.c', link_with: desktop_lib, dependencies: wsi_support_dep),
    depends: vm_programs, suite: suite, timeout: 1800)
endforeach
test('device no virgl debian13', find_program('debian13.sh'), suite: 'long', is_parallel: false, timeout: 3600)
