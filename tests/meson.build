cmocka_dep = dependency('cmocka')

subdir('support')
if get_option('host')
  subdir('display/driver')
endif
subdir('enumeration')
subdir('render')
if not get_option('host')
  subdir_done()
endif

subdir('protocol')
subdir('device')
subdir('display')
subdir('window')
subdir('present')
subdir('desktop')
subdir('supervisor')
subdir('security')
subdir('fuzz')
subdir('vm')
subdir('ship')
subdir('bench')
