wire_sources = files(
  'call.c',
  'channel.c',
  'context.c',
  'fork.c',
  'ids.c',
  'memo.c',
  'recording.c',
  'stats.c',
)
