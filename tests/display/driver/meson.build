scripted_driver = shared_module('scripted', 'entry.c', 'queries.c', 'features.c', 'stages.c', 'swapchain.c',
  '../../../protocol/abi/frame.c',
  dependencies: [protocol_dep, cc.find_library('dl', required: false)])
scripted_dep = declare_dependency(
  link_with: static_library('scripted_support', '../scripted.c', dependencies: support_dep),
  dependencies: support_dep)
