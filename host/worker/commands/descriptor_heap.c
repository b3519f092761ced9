/* VK_EXT_descriptor_heap. */
#include "host/worker/core/call.h"

#ifdef VK_EXT_descriptor_heap

static VkResult write_over(struct vt_args_WriteDescriptor *args, PFN_vkVoidFunction write, uint64_t *room,
                           int filler)
{
    const VkHostAddressRangeEXT range = {memset(room, filler, VT_MAX_DESCRIPTOR_SIZE), args->size};
    if (args->pSampler)
        return ((PFN_vkWriteSamplerDescriptorsEXT)write)(args->device, 1, args->pSampler, &range);
    return ((PFN_vkWriteResourceDescriptorsEXT)write)(args->device, 1, args->pResource, &range);
}

/* Drivers write a whole descriptor without looking at the size, and an image may have several. Writing over
 * two fillers shows where it ends. */
void vt_run_WriteDescriptor(struct vt_call *call, struct vt_args_WriteDescriptor *args)
{
    uint64_t zeros[VT_MAX_DESCRIPTOR_SIZE / sizeof(uint64_t)], ones[VT_COUNT(zeros)];
    PFN_vkVoidFunction write =
        vt_call_find(call, args->pSampler ? "vkWriteSamplerDescriptorsEXT" : "vkWriteResourceDescriptorsEXT");
    if (!write)
        return;
    args->result = write_over(args, write, zeros, 0);
    if (args->result == VK_SUCCESS)
        args->result = write_over(args, write, ones, UINT8_MAX);
    uint32_t size = args->result == VK_SUCCESS ? args->size : 0;
    while (size && !((uint8_t *)zeros)[size - 1] && ((uint8_t *)ones)[size - 1] == UINT8_MAX)
        size--;
    vt_copy(args->pData, zeros, size);
    *args->pWritten = size;
}

static bool is_border_color(struct vt_call *call, uint32_t index)
{
    if (index >= call->worker->max_border_colors)
        vt_call_fail(call, "border colour %u is past the device's limit", index);
    return index < call->worker->max_border_colors;
}

void vt_run_RegisterBorderColor(struct vt_call *call, struct vt_args_RegisterBorderColor *args)
{
    PFN_vkRegisterCustomBorderColorEXT add =
        (PFN_vkRegisterCustomBorderColorEXT)vt_call_find(call, "vkRegisterCustomBorderColorEXT");
    *args->pIndex = args->index;
    if (add && is_border_color(call, args->index))
        args->result = add(args->device, args->pBorderColor, args->isRequested, args->pIndex);
}

void vt_run_UnregisterCustomBorderColorEXT(struct vt_call *call,
                                           struct vt_args_UnregisterCustomBorderColorEXT *args)
{
    if (is_border_color(call, args->index))
        vt_call_driver(call, args);
}

#endif
