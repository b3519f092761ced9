bench_client = executable('bench-client',
  'client/calls.c', 'client/loads.c', 'client/main.c', 'client/surfaces.c',
  spirv.process('client/unique.comp'),
  dependencies: wsi_support_dep)

shared_module('udmabuf_shim', 'udmabuf_shim.c', dependencies: cc.find_library('dl', required: false))

test('traffic', executable('traffic_test', 'traffic_test.c', dependencies: support_dep),
  depends: bench_client, suite: 'local', timeout: 300)
