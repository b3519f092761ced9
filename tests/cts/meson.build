test('cts-compare', find_program('compare_test.sh'), depends: vitrine_host, suite: ['local', 'unsanitized'],
  env: {'VITRINE_TEST_BUILD': meson.project_build_root()}, timeout: 300)
