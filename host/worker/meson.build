subdir('core')
host_sources += [handlers[1], files(
  'dispatch.c', 'lanes.c', 'main.c', 'ordering.c', 'probe.c', 'ring.c', 'server.c', 'tasks.c',
  'commands/bounds.c', 'commands/buffers.c', 'commands/descriptor_heap.c', 'commands/device.c', 'commands/display_link.c', 'commands/graphics.c',
  'commands/host_copy.c', 'commands/importable.c', 'commands/memory.c', 'commands/physical.c', 'commands/pipeline_binary.c', 'commands/pools.c',
  'commands/surfaces.c',
  'core/call.c', 'core/mappings.c', 'core/memory_types.c', 'core/objects.c', 'core/worker.c',
  'queue/backlog.c', 'queue/progress.c', 'queue/queue.c', 'queue/semaphore.c', 'queue/submit.c',
)]
host_deps += [declare_dependency(sources: handlers[0]), codec_dep]
