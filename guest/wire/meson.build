wire_sources = files(
  'call.c',
  'channel.c',
  'context.c',
  'fork.c',
  'ids.c',
  'reply_cache.c',
  'recording.c',
  'stats.c',
  'threads/callers.c',
  'threads/number.c',
)
