# Each folder adds to these lists. Tests and fuzzers link the same code through host_dep.
host_sources = []
host_deps = [protocol_dep, cc.find_library('dl', required: false)]

subdir('common')
subdir('sandbox')
subdir('supervisor')
subdir('device')
subdir('vhost')
subdir('local')
subdir('virgl')
subdir('display')
subdir('worker')

host_lib = static_library('host', host_sources, dependencies: host_deps)
host_dep = declare_dependency(link_whole: host_lib, dependencies: host_deps)
