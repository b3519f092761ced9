deep_dep = declare_dependency(
  link_with: static_library('deep_support', 'support.c', dependencies: [wsi_support_dep, codec_dep]),
  dependencies: [scripted_dep, wsi_support_dep, codec_dep])
deep_guest = executable('guest', 'guest.c', dependencies: deep_dep)

monitor_test = executable('monitor_test', 'monitor_test.c', dependencies: deep_dep)
test('deep-monitor', monitor_test, depends: [deep_guest, scripted_driver], suite: 'local', timeout: 600)
test('deep-monitor-vm', monitor_test, args: 'vm', depends: [deep_guest, scripted_driver], suite: 'vm', timeout: 900)
foreach name : ['control', 'mpv', 'windows']
  test('deep-' + name, executable(name + '_test', name + '_test.c', dependencies: [deep_dep, dependency('xcb-present')]),
    depends: scripted_driver, suite: name == 'mpv' ? ['local', 'unsanitized'] : 'local', timeout: 600)
endforeach
