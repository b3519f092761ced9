wire_sources = files(
  'call.c',
  'channel.c',
  'context.c',
  'ids.c',
  'memo.c',
)
