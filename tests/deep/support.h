/* What the tests of colour, pacing and display control share. */
#pragma once

#include "tests/display/scripted.h"
#include "tests/support/vulkan/sync.h"
#include "tests/support/wsi/presenter.h"

#define FIFO VK_PRESENT_MODE_FIFO_KHR
#define MAILBOX VK_PRESENT_MODE_MAILBOX_KHR
#define IMMEDIATE VK_PRESENT_MODE_IMMEDIATE_KHR
#define BGRA VK_FORMAT_B8G8R8A8_UNORM

/* With every extension for those. */
void deep_gpu_init(struct vt_gpu *gpu);
/* With --host-displays. This process's environment then points at it. */
struct vt_test_host *deep_host_start(const struct vt_test_script *driver);

/* Presents a frame of 4-byte texels that all are `word`. `chain` extends VkPresentInfoKHR. */
void deep_show_word(struct vt_presenter *presenter, uint32_t word, const void *chain);
/* The same, with `word` as its id for display timing too. */
void deep_show_timed(struct vt_presenter *presenter, uint32_t word, uint64_t desired_time);
/* Waits for the latest present, and returns the timings that have not been taken yet. */
const VkPastPresentationTimingGOOGLE *deep_take_timings(struct vt_presenter *presenter, uint32_t *count);
uint64_t deep_refresh_period(const struct vt_presenter *presenter);

/* Of a test pattern's metadata, in which no two members or seeds agree. */
struct vt_hdr deep_metadata(uint32_t seed);
