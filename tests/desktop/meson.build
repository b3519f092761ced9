# These need Debian 13's compositors and Mesa, so the script builds and runs them in that release.
session_dep = declare_dependency(
  link_with: static_library('session', 'session.c', 'windows.c', dependencies: wsi_support_dep),
  dependencies: wsi_support_dep)
executable('client', 'client.c', dependencies: wsi_support_dep)
foreach name : ['chromium', 'compositor', 'leaks']
  executable(name + '_test', name + '_test.c', dependencies: session_dep)
endforeach

foreach name, arguments : {
  'sway': ['compositor_test', 'sway'],
  'weston': ['compositor_test', 'weston'],
  'weston-zink': ['compositor_test', 'weston-zink'],
  'mutter': ['compositor_test', 'mutter'],
  'chromium': ['chromium_test'],
  'leaks-sway': ['leaks_test', 'sway'],
  'leaks-weston': ['leaks_test', 'weston'],
}
  test('desktop-' + name, find_program('debian13.sh'), args: arguments,
    suite: 'long', timeout: 60 * 60, is_parallel: false)
endforeach
