vulkan_sources = files(
  'device.c', 'instance.c', 'physical_device.c',
  'command/command_buffer.c', 'command/debug_marker.c', 'command/event.c', 'command/external_submit.c',
  'command/ownership_transfer.c', 'command/query.c', 'command/query_pool.c', 'command/render_pass.c', 'command/submit.c',
  'core/dispatchable.c', 'core/point.c', 'core/private_data.c',
  'external/handle_types.c', 'external/host_pointer.c', 'external/payload.c', 'external/shared_counter.c',
  'external/signal_thread.c',
  'feedback/buffer.c', 'feedback/feedback.c', 'feedback/record.c',
  'memory/cache.c', 'memory/memory.c', 'memory/report.c', 'memory/shared_resource.c', 'memory/suballocator.c',
  'pipeline/binary.c', 'pipeline/descriptor.c', 'pipeline/descriptor_heap.c', 'pipeline/descriptor_buffer.c', 'pipeline/ignored.c', 'pipeline/pipeline.c',
  'pipeline/ray_tracing.c', 'pipeline/spare_sets.c', 'pipeline/template.c',
  'resource/bind.c', 'resource/buffer.c', 'resource/formats.c', 'resource/host_copy.c', 'resource/image.c',
  'resource/shared_image.c',
  'sync/fence.c', 'sync/pending_values.c', 'sync/semaphore.c', 'sync/timeline.c', 'sync/timestamps.c',
)
subdir('core')
