protocol_dep = declare_dependency(
  include_directories: root_include,
  dependencies: [vulkan_headers_dep, threads_dep])
