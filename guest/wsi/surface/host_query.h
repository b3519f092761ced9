/* Asking the display process, with room for a usual answer reserved on the caller's stack. */
#pragma once

#include "guest/vulkan/core/instance.h"
#include "protocol/abi/display.h"

struct vt_answer {
    void *data;
    size_t size;

    /* Private. */
    const VkAllocationCallbacks *overflow;
    bool reserve_taken;
    uint64_t reserve[1024];
};

/* Asks, and copies the structure that begins the reply to `head`. Only a reply larger than the reserve is
 * allocated. On VK_SUCCESS the caller owes vt_answer_fini. Any refusal, and a lost host, is
 * VK_ERROR_SURFACE_LOST_KHR; the other failure is VK_ERROR_OUT_OF_HOST_MEMORY. */
VkResult vt_answer_init(struct vt_answer *answer, struct vt_physical_device *physical,
                        const struct vt_display_request *request, void *head, size_t head_size);
void vt_answer_fini(struct vt_answer *answer);
/* For a question whose answer is only a status. */
VkResult vt_ask_display_to(struct vt_physical_device *physical, struct vt_display_request request);

/* Copies an entry to `*out`. False past the table's end, so that it can drive a loop. */
#define VT_ANSWER_ENTRY(answer, table, index, out)                                                           \
    vt_display_read_entry((answer)->data, (answer)->size, table, index, out, sizeof(*(out)))
