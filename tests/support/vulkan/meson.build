glslang = find_program('glslangValidator')
spirv = generator(glslang,
  output: '@PLAINNAME@.inc',
  arguments: ['--quiet', '--target-env', 'vulkan1.1', '-x', '-o', '@OUTPUT@', '@INPUT@'])

vulkan_support_dep = declare_dependency(
  link_with: static_library('vulkan_support',
    'canvas.c', 'gpu.c', 'pipelines.c', 'resources.c', 'sync.c',
    spirv.process('canvas.vert', 'canvas.frag'),
    include_directories: root_include,
    dependencies: [cmocka_dep, vulkan_dep]),
  include_directories: root_include,
  dependencies: [cmocka_dep, vulkan_dep])
