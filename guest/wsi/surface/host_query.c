/* Asking the display process, with room for a usual answer reserved on the caller's stack. */
#include "guest/wsi/surface/host_query.h"

#include "guest/wire/call.h"

static VKAPI_ATTR void *VKAPI_CALL take(void *data, size_t size, size_t alignment,
                                        VkSystemAllocationScope scope)
{
    struct vt_answer *answer = data;
    if (answer->reserve_taken || size > sizeof(answer->reserve))
        return vt_realloc(answer->overflow, NULL, size, scope);
    answer->reserve_taken = true;
    return answer->reserve;
}

static VKAPI_ATTR void *VKAPI_CALL grow(void *data, void *memory, size_t size, size_t alignment,
                                        VkSystemAllocationScope scope)
{
    struct vt_answer *answer = data;
    if (memory != answer->reserve)
        return vt_realloc(answer->overflow, memory, size, scope);
    if (size <= sizeof(answer->reserve))
        return memory;

    void *moved = vt_realloc(answer->overflow, NULL, size, scope);
    return moved ? memcpy(moved, memory, sizeof(answer->reserve)) : NULL;
}

static VKAPI_ATTR void VKAPI_CALL give_back(void *data, void *memory)
{
    struct vt_answer *answer = data;
    if (memory != answer->reserve)
        vt_free(answer->overflow, memory);
}

VkResult vt_answer_init(struct vt_answer *answer, struct vt_physical_device *physical,
                        const struct vt_display_request *request, void *head, size_t head_size)
{
    const VkAllocationCallbacks reserve_first = {
        .pUserData = answer, .pfnAllocation = take, .pfnReallocation = grow, .pfnFree = give_back};
    answer->overflow = &physical->instance->alloc;
    answer->reserve_taken = false;

    VkResult result = vt_context_ask_display(physical->base.context, request, sizeof(*request),
                                             &reserve_first, &answer->data, &answer->size);
    if (result != VK_SUCCESS)
        return result == VK_ERROR_OUT_OF_HOST_MEMORY ? result : VK_ERROR_SURFACE_LOST_KHR;

    if (!vt_display_read(answer->data, answer->size, head, head_size) ||
        ((const struct vt_display_reply *)head)->status != VT_DISPLAY_OK) {
        vt_answer_fini(answer);
        return VK_ERROR_SURFACE_LOST_KHR;
    }
    return VK_SUCCESS;
}

void vt_answer_fini(struct vt_answer *answer)
{
    give_back(answer, answer->data);
}

VkResult vt_ask_display_to(struct vt_physical_device *physical, struct vt_display_request request)
{
    struct vt_answer answer;
    struct vt_display_reply reply;
    VkResult result = vt_answer_init(&answer, physical, &request, &reply, sizeof(reply));
    if (result == VK_SUCCESS)
        vt_answer_fini(&answer);
    return result;
}
