bench_client = executable('bench-client',
  'client/arrivals.c', 'client/calls.c', 'client/copies.c', 'client/devices.c', 'client/futex.c', 'client/loads.c',
  'client/main.c', 'client/surfaces.c', 'client/threads.c',
  spirv.process('client/unique.comp'),
  dependencies: [wsi_support_dep, codec_dep, dependency('xcb-damage')])

shared_module('udmabuf_shim', 'udmabuf_shim.c', dependencies: cc.find_library('dl', required: false))

foreach name : ['idle', 'slow']
  configure_file(input: name + '_layer.json', output: name + '_layer.json', copy: true)
  shared_module('VkLayer_' + name, layer_base, name + '_layer.c',
    include_directories: root_include,
    dependencies: [vulkan_headers_dep, threads_dep])
endforeach

test('traffic', executable('traffic_test', 'traffic_test.c', dependencies: render_runs_dep),
  depends: [bench_client, render_client], suite: 'local', timeout: 300)
