subdir('client')
if not get_option('host')
  subdir_done()
endif
subdir('layer')

render_runs_dep = declare_dependency(
  link_with: static_library('render_runs', 'runs.c', dependencies: support_dep),
  dependencies: support_dep)

test('render', executable('local_test', 'local_test.c', dependencies: render_runs_dep),
  depends: render_client, suite: 'local', timeout: 600)
test('render-vm', executable('vm_test', 'vm_test.c', '../supervisor/hosts.c', dependencies: render_runs_dep),
  depends: render_client, suite: 'vm', timeout: 900)
planted_race = executable('planted_race', 'planted_race.c', dependencies: [vulkan_support_dep, support_dep])
test('render-threads', executable('threads_test', 'threads_test.c', dependencies: render_runs_dep),
  depends: [render_client, planted_race], suite: 'threads', timeout: 300)

shared_module('huge_pages', 'huge_pages.c', name_prefix: '', include_directories: root_include)
executable('vm_ram', 'vm_ram.c', dependencies: [host_dep, support_dep])
executable('udmabuf_test', 'udmabuf_test.c', dependencies: render_runs_dep)
test('udmabuf', find_program('udmabuf.sh'), suite: 'long', timeout: 3600)

gpus_test = executable('gpus_test', 'gpus_test.c', '../supervisor/hosts.c',
  dependencies: [render_runs_dep, wsi_support_dep])
test('render-gpus', gpus_test, depends: render_client, suite: 'local', timeout: 300)
test('render-gpus-vm', gpus_test, args: 'vm', suite: 'vm', timeout: 600)
