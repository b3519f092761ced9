present_dep = declare_dependency(
  link_with: static_library('present', 'programs.c', 'stage.c', dependencies: wsi_support_dep),
  dependencies: wsi_support_dep)

pixels_test = executable('pixels_test', 'pixels_test.c', dependencies: [present_dep, scripted_dep])
test('present-pixels', pixels_test, depends: scripted_driver, suite: 'local', timeout: 600)
test('present-order',
  executable('order_test', 'order_test.c', 'recorder.c',
    dependencies: [present_dep, scripted_dep, dependency('xcb-damage')]),
  depends: scripted_driver, suite: 'local', timeout: 600)
test('present-swapchain', executable('swapchain_test', 'swapchain_test.c', dependencies: present_dep),
  suite: 'local', timeout: 600)
foreach name : ['visuals', 'wayland', 'x11']
  test('present-' + name,
    executable(name + '_test', name + '_test.c', dependencies: [present_dep, scripted_dep, dependency('xau')]),
    depends: scripted_driver, suite: 'local', timeout: 600)
endforeach
test('present-programs', executable('programs_test', 'programs_test.c', dependencies: present_dep),
  suite: ['local', 'unsanitized'], timeout: 600)
test('present-zink', executable('zink_test', 'zink_test.c', dependencies: support_dep),
  suite: ['local', 'unsanitized'], timeout: 1200)

console_guest = executable('console_guest', 'console_guest.c', dependencies: [present_dep, dependency('libdrm')])
test('present-vm', executable('vm_test', 'vm_test.c', dependencies: [present_dep, scripted_dep]),
  depends: [console_guest, pixels_test, scripted_driver], suite: 'vm', timeout: 900)

test('present-mpv', executable('mpv_test', 'mpv_test.c', dependencies: present_dep), suite: 'long', timeout: 900)
# Debian 12 has no vkmark, and its GTK no Vulkan renderer, so the script builds and runs this in Debian 13.
executable('debian13_test', 'debian13_test.c', dependencies: present_dep)
test('present-debian13', find_program('debian13.sh'), suite: 'long', timeout: 60 * 60, is_parallel: false)
