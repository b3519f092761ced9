pending_values_test = executable('pending_values_test', 'pending_values_test.c', tables[0],
  '../../guest/vulkan/sync/pending_values.c', dependencies: [protocol_dep, support_dep])
test('pending-values', pending_values_test, suite: 'unit')

test('quirks', executable('quirks_test', 'quirks_test.c', dependencies: [protocol_dep, support_dep]),
  suite: ['local', 'unsanitized'], timeout: 120)
