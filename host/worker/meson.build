handlers = custom_target('handlers', output: ['handlers.h', 'handlers.c'], kwargs: generator_kwargs)
host_sources += [handlers[1], files(
  'backlog.c', 'bounds.c', 'buffers.c', 'call.c', 'display_link.c', 'graphics.c', 'host_copy.c',
  'importable.c', 'logical_device.c', 'main.c', 'mappings.c', 'memory.c', 'memory_types.c', 'objects.c', 'physical.c', 'pools.c',
  'probe.c', 'progress.c', 'queue.c', 'semaphore.c', 'server.c', 'submit.c', 'surfaces.c', 'worker.c')]
host_deps += [declare_dependency(sources: handlers[0]), codec_dep]
