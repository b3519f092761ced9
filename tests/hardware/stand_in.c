/* A layer that supplies what RADV lacks under Mesa's DRM shim, where nothing is imported and nothing
 * executes: the kernel's answer to an import, and fills and copies between imported buffers. All else is
 * RADV's own.
 *
 * With VT_TEST_CACHES, the GPU does not snoop the processor's caches. Once they are warm, one line is left
 * out of what it fills (`stale`), or of what it reads for a copy (`dirty`). With VT_TEST_RIVAL, a software
 * driver beside RADV poses as a discrete GPU. */
#include <pthread.h>
#include <sys/mman.h>

#include "tests/hardware/dma_buf.h"
#include "tests/render/layer/dispatch.h"
#include "tests/render/layer/notes.h"

#define LINE_SIZE 64u
#define COLD_TRANSFERS 20u
#define MAX_TRANSFERS 1024u

#define COMMANDS(X)                                                                                          \
    X(AllocateMemory)                                                                                        \
    X(BeginCommandBuffer)                                                                                    \
    X(BindBufferMemory)                                                                                      \
    X(BindBufferMemory2)                                                                                     \
    X(CmdCopyBuffer)                                                                                         \
    X(CmdFillBuffer)                                                                                         \
    X(CreateBuffer)                                                                                          \
    X(FreeMemory)                                                                                            \
    X(GetMemoryFdPropertiesKHR)                                                                              \
    X(GetPhysicalDeviceMemoryProperties)                                                                     \
    X(GetPhysicalDeviceProperties)                                                                           \
    X(QueueSubmit)

COMMANDS(DECLARE_HOOK)
static struct {
    COMMANDS(DECLARE_NEXT)
} next;
const struct hook layer_hooks[] = {COMMANDS(DESCRIBE_HOOK){NULL}};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct transfer {
    VkCommandBuffer commands;
    char *to;
    const char *from; /* NULL for a fill */
    size_t size;
    uint32_t filling;
} transfers[MAX_TRANSFERS];
static size_t transfer_count;
static uint32_t cached_system_type;

void layer_adjust_device(VkDeviceCreateInfo *info)
{
}

void layer_GetPhysicalDeviceProperties(VkPhysicalDevice physical, VkPhysicalDeviceProperties *properties)
{
    next.GetPhysicalDeviceProperties(physical, properties);
    if (getenv("VT_TEST_RIVAL") && properties->deviceType == VK_PHYSICAL_DEVICE_TYPE_CPU)
        properties->deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU;
}

/* RADV takes a foreign dma-buf as cached system memory, but not as the kind for descriptor buffers, which
 * follows. */
void layer_GetPhysicalDeviceMemoryProperties(VkPhysicalDevice physical,
                                             VkPhysicalDeviceMemoryProperties *memory)
{
    next.GetPhysicalDeviceMemoryProperties(physical, memory);
    uint32_t type = 0;
    while (!(memory->memoryTypes[type].propertyFlags & VK_MEMORY_PROPERTY_HOST_CACHED_BIT))
        type++;
    cached_system_type = type;
}

VkResult layer_GetMemoryFdPropertiesKHR(VkDevice device, VkExternalMemoryHandleTypeFlagBits type, int fd,
                                        VkMemoryFdPropertiesKHR *properties)
{
    properties->memoryTypeBits = 1u << cached_system_type;
    return VK_SUCCESS;
}

VkResult layer_AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                              const VkAllocationCallbacks *allocator, VkDeviceMemory *memory)
{
    /* amdgpu takes only anonymous memory by pointer. */
    if (vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT))
        return VK_ERROR_INVALID_EXTERNAL_HANDLE;
    const VkImportMemoryFdInfoKHR *by_fd =
        vt_find_struct(info->pNext, VK_STRUCTURE_TYPE_IMPORT_MEMORY_FD_INFO_KHR);
    VkMemoryAllocateInfo plain = *info;
    if (by_fd)
        plain.pNext = by_fd->pNext;
    VkResult result = next.AllocateMemory(device, &plain, allocator, memory);
    if (result != VK_SUCCESS)
        return result;
    const struct modelled_dma_buf buffer =
        by_fd ? modelled_dma_buf_take(by_fd->fd) : (struct modelled_dma_buf){0};
    note_write(*memory, (struct note){.pages = buffer.pages, .mapped_size = buffer.size});
    return VK_SUCCESS;
}

void layer_FreeMemory(VkDevice device, VkDeviceMemory memory, const VkAllocationCallbacks *allocator)
{
    const struct note note = note_read(memory);
    next.FreeMemory(device, memory, allocator);
    if (note.pages)
        munmap(note.pages, note.mapped_size);
}

VkResult layer_CreateBuffer(VkDevice device, const VkBufferCreateInfo *info,
                            const VkAllocationCallbacks *allocator, VkBuffer *buffer)
{
    VkResult result = next.CreateBuffer(device, info, allocator, buffer);
    if (result == VK_SUCCESS)
        note_write(*buffer, (struct note){0});
    return result;
}

static void note_binding(VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    char *pages = note_read(memory).pages;
    note_write(buffer, (struct note){.pages = pages ? pages + offset : NULL});
}

VkResult layer_BindBufferMemory(VkDevice device, VkBuffer buffer, VkDeviceMemory memory, VkDeviceSize offset)
{
    note_binding(buffer, memory, offset);
    return next.BindBufferMemory(device, buffer, memory, offset);
}

VkResult layer_BindBufferMemory2(VkDevice device, uint32_t count, const VkBindBufferMemoryInfo *infos)
{
    for (uint32_t i = 0; i < count; i++)
        note_binding(infos[i].buffer, infos[i].memory, infos[i].memoryOffset);
    return next.BindBufferMemory2(device, count, infos);
}

VkResult layer_BeginCommandBuffer(VkCommandBuffer commands, const VkCommandBufferBeginInfo *info)
{
    pthread_mutex_lock(&lock);
    size_t kept = 0;
    for (size_t i = 0; i < transfer_count; i++) {
        if (transfers[i].commands != commands)
            transfers[kept++] = transfers[i];
    }
    transfer_count = kept;
    pthread_mutex_unlock(&lock);
    return next.BeginCommandBuffer(commands, info);
}

static void record(struct transfer transfer)
{
    pthread_mutex_lock(&lock);
    if (transfer_count == MAX_TRANSFERS)
        layer_abort("the stand-in has too many transfers");
    transfers[transfer_count++] = transfer;
    pthread_mutex_unlock(&lock);
}

void layer_CmdFillBuffer(VkCommandBuffer commands, VkBuffer buffer, VkDeviceSize offset, VkDeviceSize size,
                         uint32_t data)
{
    char *pages = note_read(buffer).pages;
    if (pages && size != VK_WHOLE_SIZE)
        record((struct transfer){commands, pages + offset, NULL, size, data});
    next.CmdFillBuffer(commands, buffer, offset, size, data);
}

void layer_CmdCopyBuffer(VkCommandBuffer commands, VkBuffer source, VkBuffer target, uint32_t count,
                         const VkBufferCopy *regions)
{
    char *from = note_read(source).pages, *to = note_read(target).pages;
    for (uint32_t i = 0; from && to && i < count; i++)
        record((struct transfer){commands, to + regions[i].dstOffset, from + regions[i].srcOffset,
                                 regions[i].size});
    next.CmdCopyBuffer(commands, source, target, count, regions);
}

static void execute(const struct transfer *transfer)
{
    static uint32_t executed;
    const char *flaw = getenv("VT_TEST_CACHES");
    size_t size = transfer->size;
    if (++executed > COLD_TRANSFERS && flaw && !strcmp(flaw, transfer->from ? "dirty" : "stale"))
        size -= LINE_SIZE;
    if (transfer->from)
        memcpy(transfer->to, transfer->from, size);
    for (size_t at = 0; !transfer->from && at < size; at += sizeof(transfer->filling))
        memcpy(transfer->to + at, &transfer->filling, sizeof(transfer->filling));
}

static void execute_all(VkCommandBuffer commands)
{
    pthread_mutex_lock(&lock);
    for (size_t i = 0; i < transfer_count; i++) {
        if (transfers[i].commands == commands)
            execute(&transfers[i]);
    }
    pthread_mutex_unlock(&lock);
}

VkResult layer_QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *submits, VkFence fence)
{
    for (const VkSubmitInfo *submit = submits; submit < submits + count; submit++) {
        for (uint32_t i = 0; i < submit->commandBufferCount; i++)
            execute_all(submit->pCommandBuffers[i]);
    }
    return next.QueueSubmit(queue, count, submits, fence);
}
