# The archive gives up only the members that are needed, so the rig can stand in for two of them.
rig_lib = static_library('rig', 'rig/encoder.c', 'rig/machine.c', 'rig/rig.c', dependencies: protocol_dep)
rig_dep = declare_dependency(link_whole: rig_lib, link_with: host_lib, dependencies: protocol_dep)
