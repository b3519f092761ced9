# Each folder adds to these lists. Tests and fuzzers link the same code through host_dep.
host_sources = []
host_deps = [protocol_dep, cc.find_library('dl', required: false)]

subdir('common')
subdir('driver')
subdir('ipc')
subdir('sandbox')
subdir('device')
subdir('display')
subdir('selftest')
subdir('virgl')
subdir('vnc')
subdir('worker')
subdir('supervisor')

host_lib = static_library('host', host_sources, dependencies: host_deps)
host_dep = declare_dependency(link_whole: host_lib, dependencies: host_deps)

host_feature_args = ['-DVT_WITH_VIRGL=@0@'.format(with_virgl.to_int())]
vitrine_host = executable('vitrine-host', supervisor_sources,
  c_args: host_feature_args + ['-DVT_DATADIR="@0@"'.format(get_option('prefix') / get_option('datadir'))],
  dependencies: host_dep,
  install: true)
