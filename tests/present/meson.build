present_dep = declare_dependency(
  link_with: static_library('present', 'support/console.c', 'support/programs.c', 'support/stage.c', 'support/stats.c',
    dependencies: wsi_support_dep),
  dependencies: wsi_support_dep)

pixels_test = executable('pixels_test', 'pixels_test.c', dependencies: [present_dep, scripted_dep])
test('present-pixels', pixels_test, depends: scripted_driver, suite: 'local', timeout: 600)
test('present-order',
  executable('order_test', 'order_test.c', 'support/recorder.c',
    dependencies: [present_dep, scripted_dep, dependency('xcb-damage')]),
  depends: scripted_driver, suite: 'local', timeout: 600)
test('present-swapchain', executable('swapchain_test', 'swapchain_test.c', dependencies: present_dep),
  suite: 'local', timeout: 600)
foreach name : ['limits', 'visuals', 'wayland', 'x11']
  test('present-' + name,
    executable(name + '_test', name + '_test.c', dependencies: [present_dep, scripted_dep, dependency('xau')]),
    depends: scripted_driver, suite: 'local', timeout: 600)
endforeach
test('present-programs', executable('programs_test', 'programs_test.c', dependencies: present_dep),
  suite: ['local', 'unsanitized'], timeout: 600)
test('present-zink', executable('zink_test', 'zink_test.c', dependencies: support_dep),
  suite: ['local', 'unsanitized'], timeout: 1200)

console_guest = executable('console_guest', 'guest/console_guest.c', dependencies: [present_dep, dependency('libdrm')])
executable('pace_guest', 'guest/pace_guest.c', dependencies: [present_dep, dependency('libdrm')])
test('present-vm', executable('vm_test', 'vm_test.c', dependencies: [present_dep, scripted_dep]),
  depends: [console_guest, pixels_test, scripted_driver], suite: 'vm', timeout: 900)

dma_buf_guest = executable('dma_buf_guest', 'guest/dma_buf_guest.c', 'support/capture.c',
  dependencies: [present_dep, dependency('libdrm'), dependency('xcb-present')])
dmabuf_server = []
foreach output, kind : {'dmabuf-server.h': 'server-header', 'dmabuf-server.c': 'private-code'}
  dmabuf_server += custom_target(output: output,
    input: wsi_protocols.get_variable('pkgdatadir') / 'unstable/linux-dmabuf/linux-dmabuf-unstable-v1.xml',
    command: [wayland_scanner, kind, '@INPUT@', '@OUTPUT@'])
endforeach
refusal_guest = executable('refusal_guest', 'guest/refusal_guest.c', 'support/scripted_compositor.c', dmabuf_server,
  dependencies: [present_dep, dependency('libdrm'), dependency('wayland-server')])
dma_buf_test = executable('dma_buf_test', 'dma_buf_test.c', dependencies: [present_dep, scripted_dep])
dma_buf_programs = [dma_buf_guest, refusal_guest, scripted_driver]
test('present-dma-buf', dma_buf_test, depends: dma_buf_programs, suite: 'vm', timeout: 900)
test('present-dma-buf-1000', dma_buf_test, args: '1000', depends: dma_buf_programs, suite: 'long', timeout: 1800)

test('present-mpv', executable('mpv_test', 'mpv_test.c', dependencies: present_dep), suite: 'long', timeout: 900)
# Debian 12 has no vkmark, and its GTK no Vulkan renderer, so the script builds and runs this in Debian 13.
executable('many_draws', 'guest/many_draws.c', dependencies: dependency('epoxy', required: false, disabler: true))
executable('debian13_test', 'debian13_test.c', dependencies: present_dep)
executable('syncobj_guest', 'guest/syncobj_guest.c', dependencies: present_dep)
executable('syncobj_test', 'syncobj_test.c', '../desktop/session.c', dependencies: present_dep)
test('present-debian13', find_program('debian13.sh'), suite: 'long', timeout: 60 * 60, is_parallel: false)

lease_guest = executable('lease_guest', 'guest/lease_guest.c', dependencies: [present_dep, dependency('xcb-randr')])
test('present-lease', executable('lease_test', 'lease_test.c', dependencies: present_dep),
  depends: lease_guest, suite: 'vm', timeout: 900)

# The first registry with VK_EXT_present_timing.
if api_version.version_compare('>= 1.4.335')
  timing_test = executable('timing_test', 'timing_test.c', dependencies: [present_dep, scripted_dep])
  test('present-timing', timing_test, depends: scripted_driver, suite: 'local', timeout: 600)
  test('present-timing-vm', timing_test, args: 'vm', depends: scripted_driver, suite: 'vm', timeout: 900)
endif
