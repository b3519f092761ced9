/* Query pools, the commands that change their queries, and the copies of their results. */
#include "guest/vulkan/command/query_pool.h"

#include "guest/vulkan/core/command_buffer.h"
#include "guest/vulkan/core/object.h"
#include "guest/vulkan/memory/memory.h"
#include "protocol/codec/conditions.h"

/* A pool that is read once would lose more by the copies' memory than it gains. */
#define READS_BEFORE_COPYING 2u
#define MAX_COPIED_QUERIES 65536u
#define MAX_FAMILIES 32u

static VkDeviceSize stride_of(const struct vt_query_pool *pool)
{
    return (pool->value_count + 1) * sizeof(uint64_t);
}

static void destroy_copies(VkDevice device, const struct vt_query_pool *pool, struct vt_query_copies *copies)
{
    if (!copies)
        return;
    vt_DestroyBuffer(device, copies->buffer, &pool->alloc);
    vt_FreeMemory(device, copies->memory, &pool->alloc);
    vt_free(&pool->alloc, copies);
}

static uint32_t find_copying_families(VkDevice device)
{
    VkQueueFamilyProperties families[MAX_FAMILIES];
    uint32_t count = MAX_FAMILIES, bits = 0;
    vt_GetPhysicalDeviceQueueFamilyProperties((VkPhysicalDevice)((struct vt_device *)device)->physical,
                                              &count, families);
    for (uint32_t i = 0; i < count; i++)
        bits |= families[i].queueFlags & (VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT) ? 1u << i : 0;
    return bits;
}

static bool map_buffer(VkDevice device, const struct vt_query_pool *pool, struct vt_query_copies *copies)
{
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, NULL, 0,
                                     pool->query_count * stride_of(pool), VK_BUFFER_USAGE_TRANSFER_DST_BIT};
    VkBuffer buffer;
    if (vt_CreateBuffer(device, &info, &pool->alloc, &buffer) != VK_SUCCESS)
        return false;
    copies->buffer = buffer;
    VkMemoryRequirements needs;
    vt_GetBufferMemoryRequirements(device, buffer, &needs);
    const VkMemoryAllocateInfo memory = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, needs.size,
                                         vt_memory_choose_visible_type(device, needs.memoryTypeBits)};
    return memory.memoryTypeIndex < VK_MAX_MEMORY_TYPES &&
           vt_AllocateMemory(device, &memory, &pool->alloc, &copies->memory) == VK_SUCCESS &&
           vt_BindBufferMemory(device, buffer, copies->memory, 0) == VK_SUCCESS &&
           vt_MapMemory(device, copies->memory, 0, VK_WHOLE_SIZE, 0, (void **)&copies->words) == VK_SUCCESS;
}

/* Only one thread sees the count come to its mark. Without memory, the pool just stays as it was. */
struct vt_query_copies *vt_query_pool_note_read(VkDevice device, struct vt_query_pool *pool)
{
    struct vt_query_copies *copies = atomic_load(&pool->copies);
    if (copies || pool->query_count > MAX_COPIED_QUERIES ||
        atomic_fetch_add(&pool->read_count, 1) + 1 != READS_BEFORE_COPYING)
        return copies;
    copies = vt_zalloc(&pool->alloc, sizeof(*copies) + pool->query_count * sizeof(copies->queries[0]),
                       VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
    if (!copies || !map_buffer(device, pool, copies)) {
        destroy_copies(device, pool, copies);
        return NULL;
    }
    copies->families = find_copying_families(device);
    atomic_store(&pool->copies, copies);
    return copies;
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateQueryPool(VkDevice device, const VkQueryPoolCreateInfo *pCreateInfo,
                                                  const VkAllocationCallbacks *pAllocator,
                                                  VkQueryPool *pQueryPool)
{
    struct vt_query_pool *pool = vt_state_create(device, pAllocator, sizeof(*pool));
    if (!pool)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pool->alloc = *vt_object_allocator(device, pAllocator);
    pool->query_count = pCreateInfo->queryCount;
    pool->value_count = vt_query_value_count(pCreateInfo);
    VkResult result = vt_wire_CreateQueryPool(device, pCreateInfo, NULL, pQueryPool);
    return vt_state_attach(device, pAllocator, pool, result, pQueryPool);
}

VKAPI_ATTR void VKAPI_CALL vt_DestroyQueryPool(VkDevice device, VkQueryPool queryPool,
                                               const VkAllocationCallbacks *pAllocator)
{
    if (!queryPool)
        return;
    struct vt_query_pool *pool = vt_effects_disown(device, VT_ID(queryPool));
    vt_wire_DestroyQueryPool(device, queryPool, NULL);
    destroy_copies(device, pool, pool->copies);
    vt_free(vt_object_allocator(device, pAllocator), pool);
}

void vt_queries_follow(void *pool, const struct vt_effect *effect, const struct vt_cause *cause)
{
    const struct vt_query_pool *self = pool;
    struct vt_query_copies *copies = atomic_load(&self->copies);
    if (!copies || !vt_range_fits(effect->first, effect->count, self->query_count))
        return;
    for (uint32_t i = 0; i < effect->count; i++)
        copies->queries[effect->first + i] =
            (struct vt_query){effect->kind == VT_EFFECT_QUERIES_COPIED, *cause};
}

static void record_barrier(VkCommandBuffer commands, VkPipelineStageFlags from, VkPipelineStageFlags to,
                           VkAccessFlags access)
{
    const VkMemoryBarrier barrier = {VK_STRUCTURE_TYPE_MEMORY_BARRIER, NULL, VK_ACCESS_MEMORY_WRITE_BIT,
                                     access};
    vt_wire_CmdPipelineBarrier(commands, from, to, 0, 1, &barrier, 0, NULL, 0, NULL);
}

/* The copies do not wait for their queries, since a reset that overtook one would hang the GPU. After the
 * barrier they are nearly always available, and for one that is not, the host is asked. The lock keeps the
 * pools alive. */
void vt_queries_record_copies(VkCommandBuffer commands)
{
    struct vt_command_buffer *buffer = (struct vt_command_buffer *)commands;
    struct vt_device *device = (struct vt_device *)buffer->device;
    struct vt_effect *effect = (struct vt_effect *)buffer->effects.data;
    bool has_copied = false;
    pthread_mutex_lock(&device->lock);
    for (size_t left = buffer->effects.size / sizeof(*effect); left; left--, effect++) {
        struct vt_query_pool *pool =
            effect->kind == VT_EFFECT_QUERIES_END ? vt_effect_state(device, effect) : NULL;
        const struct vt_query_copies *copies = pool ? atomic_load(&pool->copies) : NULL;
        if (!copies || buffer->family >= MAX_FAMILIES || !(copies->families & 1u << buffer->family))
            continue;
        if (!has_copied)
            record_barrier(commands, VK_PIPELINE_STAGE_ALL_COMMANDS_BIT, VK_PIPELINE_STAGE_TRANSFER_BIT,
                           VK_ACCESS_TRANSFER_WRITE_BIT);
        has_copied = true;
        vt_wire_CmdCopyQueryPoolResults(commands, VT_HANDLE(VkQueryPool, effect->id), effect->first,
                                        effect->count, copies->buffer, effect->first * stride_of(pool),
                                        stride_of(pool),
                                        VK_QUERY_RESULT_64_BIT | VK_QUERY_RESULT_WITH_AVAILABILITY_BIT);
        effect->kind = VT_EFFECT_QUERIES_COPIED;
    }
    pthread_mutex_unlock(&device->lock);
    if (has_copied)
        record_barrier(commands, VK_PIPELINE_STAGE_TRANSFER_BIT, VK_PIPELINE_STAGE_HOST_BIT,
                       VK_ACCESS_HOST_READ_BIT);
}

VKAPI_ATTR void VKAPI_CALL vt_ResetQueryPool(VkDevice device, VkQueryPool queryPool, uint32_t firstQuery,
                                             uint32_t queryCount)
{
    pthread_mutex_t *lock = &((struct vt_device *)device)->lock;
    const struct vt_effect reset = {VT_ID(queryPool), VT_EFFECT_QUERIES_CHANGE, firstQuery, queryCount};
    pthread_mutex_lock(lock);
    vt_queries_follow(vt_state_of(device, queryPool), &reset, &(struct vt_cause){0});
    pthread_mutex_unlock(lock);
    vt_wire_ResetQueryPool(device, queryPool, firstQuery, queryCount);
}

/* A query is reset before any use, so those that are ended in other ways than below stay the host's to
 * answer. */
VKAPI_ATTR void VKAPI_CALL vt_CmdResetQueryPool(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                                uint32_t firstQuery, uint32_t queryCount)
{
    vt_effects_add(commandBuffer,
                   (struct vt_effect){VT_ID(queryPool), VT_EFFECT_QUERIES_CHANGE, firstQuery, queryCount});
    vt_wire_CmdResetQueryPool(commandBuffer, queryPool, firstQuery, queryCount);
}

static void note_end(VkCommandBuffer commands, VkQueryPool pool, uint32_t query)
{
    vt_effects_add(commands, (struct vt_effect){VT_ID(pool), VT_EFFECT_QUERIES_END, query, 1});
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndQuery(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                          uint32_t query)
{
    note_end(commandBuffer, queryPool, query);
    vt_wire_CmdEndQuery(commandBuffer, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdEndQueryIndexedEXT(VkCommandBuffer commandBuffer, VkQueryPool queryPool,
                                                    uint32_t query, uint32_t index)
{
    note_end(commandBuffer, queryPool, query);
    vt_wire_CmdEndQueryIndexedEXT(commandBuffer, queryPool, query, index);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteTimestamp(VkCommandBuffer commandBuffer,
                                                VkPipelineStageFlagBits pipelineStage, VkQueryPool queryPool,
                                                uint32_t query)
{
    note_end(commandBuffer, queryPool, query);
    vt_wire_CmdWriteTimestamp(commandBuffer, pipelineStage, queryPool, query);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdWriteTimestamp2(VkCommandBuffer commandBuffer, VkPipelineStageFlags2 stage,
                                                 VkQueryPool queryPool, uint32_t query)
{
    note_end(commandBuffer, queryPool, query);
    vt_wire_CmdWriteTimestamp2(commandBuffer, stage, queryPool, query);
}
