archive_modules = []
foreach name : ['faults', 'poser']
  archive_modules += shared_module(name, name + '.c', dependencies: vulkan_headers_dep,
    override_options: 'b_sanitize=none')
endforeach
test('archive', find_program('archive.sh'), depends: archive_modules, suite: 'long', env: build_env,
  timeout: 60 * 60, is_parallel: false)
