/* Whether the driver says that a resource can be created for imported pages. */
#pragma once

#include "host/worker/core/worker.h"

bool vt_buffer_is_importable(const struct vt_worker *worker, const VkBufferCreateInfo *info);
bool vt_image_is_importable(const struct vt_worker *worker, const VkImageCreateInfo *info);

/* Judges the driver's answer to either question. */
bool vt_memory_is_importable(const VkExternalMemoryProperties *properties);
