/* Binding buffers and images to memory. */
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/resource/shared_image.h"

#define MAX_PLANES 4u

/* Where the application wants a binding's own result, or NULL. */
static VkResult *find_status(const void *chain)
{
#ifdef VK_KHR_maintenance6
    const VkBindMemoryStatusKHR *asked = vt_find_struct(chain, VK_STRUCTURE_TYPE_BIND_MEMORY_STATUS_KHR);
    if (asked)
        return asked->pResult;
#endif
    return NULL;
}

/* Binds one resource, with a reply only if the application asks for its status. */
static VkResult send_binding(enum vt_opcode opcode, void *args, const void *chain)
{
    VkResult *status = find_status(chain);
    (status ? vt_call_and_wait : vt_call)(&vt_commands[opcode], args);
    VkResult result = vt_command_result(&vt_commands[opcode], args);
    if (status)
        *status = result;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindBufferMemory2(VkDevice device, uint32_t bindInfoCount,
                                                    const VkBindBufferMemoryInfo *pBindInfos)
{
    VkResult worst = VK_SUCCESS;
    for (const VkBindBufferMemoryInfo *info = pBindInfos; info < pBindInfos + bindInfoCount; info++) {
        VkResult result = send_binding(VT_OP_BindBufferMemory2,
                                       &(struct vt_args_BindBufferMemory2){device, 1, info}, info->pNext);
        worst = VT_MIN(worst, result);
    }
    return worst;
}

/* All the planes of a disjoint image must be bound in one command, which the first of them sends. */
static VkResult bind_planes(VkDevice device, uint32_t count, const VkBindImageMemoryInfo *infos,
                            uint32_t index)
{
    VkBindImageMemoryInfo planes[MAX_PLANES];
    uint32_t found = 0;
    for (uint32_t i = 0; i < count && found < MAX_PLANES; i++) {
        if (infos[i].image != infos[index].image)
            continue;
        if (i < index)
            return VK_SUCCESS;
        planes[found++] = infos[i];
    }
    struct vt_args_BindImageMemory2 args = {device, found, planes};
    vt_call_and_wait(&vt_commands[VT_OP_BindImageMemory2], &args);
    for (uint32_t i = 0; i < found; i++) {
        VkResult *status = find_status(planes[i].pNext);
        if (status)
            *status = args.result;
    }
    return args.result;
}

static VkResult bind_whole(VkDevice device, const VkBindImageMemoryInfo *info)
{
    const struct vt_shared_image *shared = vt_shared_image_of(device, info->image);
    VkResult result = shared ? vt_shared_image_bind(device, info) : VK_SUCCESS;
    if (result == VK_SUCCESS && !(shared && shared->rows))
        return send_binding(VT_OP_BindImageMemory2, &(struct vt_args_BindImageMemory2){device, 1, info},
                            info->pNext);
    VkResult *status = find_status(info->pNext);
    if (status)
        *status = result;
    return result;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindImageMemory2(VkDevice device, uint32_t bindInfoCount,
                                                   const VkBindImageMemoryInfo *pBindInfos)
{
    VkResult worst = VK_SUCCESS;
    for (uint32_t i = 0; i < bindInfoCount; i++) {
        VkBindImageMemoryInfo info = pBindInfos[i];
        const VkBindImageMemorySwapchainInfoKHR *alias =
            vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_SWAPCHAIN_INFO_KHR);
        if (alias && alias->swapchain) {
            info.memory =
                vt_device_wsi_hooks(device)->swapchain_image_memory(alias->swapchain, alias->imageIndex);
            info.memoryOffset = 0;
        }
        /* Only a disjoint image has no state. */
        bool has_planes = vt_find_struct(info.pNext, VK_STRUCTURE_TYPE_BIND_IMAGE_PLANE_MEMORY_INFO) &&
                          !vt_state_of(device, info.image);
        VkResult result =
            has_planes ? bind_planes(device, bindInfoCount, pBindInfos, i) : bind_whole(device, &info);
        worst = VT_MIN(worst, result);
    }
    return worst;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory,
                                                   VkDeviceSize memoryOffset)
{
    const VkBindBufferMemoryInfo info = {VK_STRUCTURE_TYPE_BIND_BUFFER_MEMORY_INFO, NULL, buffer, memory,
                                         memoryOffset};
    return vt_BindBufferMemory2(device, 1, &info);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_BindImageMemory(VkDevice device, VkImage image, VkDeviceMemory memory,
                                                  VkDeviceSize memoryOffset)
{
    const VkBindImageMemoryInfo info = {VK_STRUCTURE_TYPE_BIND_IMAGE_MEMORY_INFO, NULL, image, memory,
                                        memoryOffset};
    return vt_BindImageMemory2(device, 1, &info);
}
