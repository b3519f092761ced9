/* Which pointers and handles the specification tells a driver to ignore, where that depends on state. */
#pragma once

#include "protocol/codec/layout.h"

/* The encoder's find_ignored; `context` is the struct vt_context. */
uint32_t vt_find_ignored(void *context, const struct vt_layout *layout, const void *value);

struct vt_context;

/* Whether the pipeline, or a library that it links, turns rasterization off for good. A graphics pipeline
 * keeps the answer in its slot. */
bool vt_pipeline_discards(struct vt_context *context, const VkGraphicsPipelineCreateInfo *info);
