glslang = find_program('glslangValidator')
host_sources += files('fixture.c', 'main.c', 'memory.c', 'present.c', 'render.c')
foreach shader : ['scene.frag', 'scene.vert']
  host_sources += custom_target(shader,
    input: shader,
    output: shader + '.inc',
    command: [glslang, '--quiet', '--target-env', 'vulkan1.1', '-x', '-o', '@OUTPUT@', '@INPUT@'])
endforeach
