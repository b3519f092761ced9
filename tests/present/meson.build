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
test('present-programs', executable('programs_test', 'programs_test.c', dependencies: present_dep),
  suite: ['local', 'unsanitized'], timeout: 600)
test('present-zink', executable('zink_test', 'zink_test.c', dependencies: support_dep),
  suite: ['local', 'unsanitized'], timeout: 1200)

console_guest = executable('console_guest', 'console_guest.c', dependencies: [present_dep, dependency('libdrm')])
test('present-vm', executable('vm_test', 'vm_test.c', dependencies: [present_dep, scripted_dep]),
  depends: [console_guest, pixels_test, scripted_driver], suite: 'vm', timeout: 900)
