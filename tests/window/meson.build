desk_deps = [support_dep, dependency('xcb-xtest')]
desk_dep = declare_dependency(
  link_with: static_library('desk', 'desk.c', 'xorg.c', dependencies: desk_deps),
  dependencies: desk_deps)

window_input_test = executable('input_test', 'input_test.c', 'scene.c',
  link_args: '-Wl,--wrap=vt_input_take',
  dependencies: [desk_dep, display_support_dep, host_dep, dependency('xcb-xfixes')])
foreach desk : ['bare-x11', 'openbox', 'xorg', 'weston', 'sway']
  test('window-' + desk, window_input_test, args: desk, suite: 'local', timeout: 600)
endforeach
