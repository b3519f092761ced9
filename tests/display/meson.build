if not is_variable('scripted_dep')
  subdir('driver')
endif

display_support_dep = declare_dependency(
  link_with: static_library('display_support', 'host_window.c', 'rig.c', 'viewer.c',
    dependencies: [scripted_dep, protocol_dep]),
  dependencies: scripted_dep)

foreach name : ['answers', 'sinks']
  test('display-' + name,
    executable(name + '_test', name + '_test.c', dependencies: [display_support_dep, host_dep]),
    depends: scripted_driver, suite: 'local', timeout: 300)
endforeach

show_plane = executable('show_plane', 'show_plane.c', dependencies: wsi_support_dep)
foreach name, suite : {'info': 'local', 'local': 'local', 'vm': 'vm'}
  test('display-' + name,
    executable(name + '_test', name + '_test.c', name == 'info' ? '../../guest/info/escape.c' : [],
      dependencies: [display_support_dep, wsi_support_dep]),
    depends: [scripted_driver, show_plane], suite: suite, timeout: 600)
endforeach
