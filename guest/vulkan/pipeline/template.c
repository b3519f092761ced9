/* Descriptor update templates. The guest expands them into plain writes, so the host never sees a block of
 * bytes with handles hidden in it. */
#include "guest/vulkan/core/object.h"
#include "protocol/codec/conditions.h"

struct template
{
    VkPipelineBindPoint bind_point;
    uint32_t entry_count;
    size_t scratch_size; /* what one expansion takes */
    VkDescriptorUpdateTemplateEntry entries[];
};

union write_extension {
    VkWriteDescriptorSetInlineUniformBlock block;
    VkWriteDescriptorSetAccelerationStructureKHR structures;
};

struct expansion {
    VkWriteDescriptorSet *writes; /* NULL if memory has run out */
    uint64_t storage[512];
};

/* Of one descriptor in the application's data. An inline block is used where it lies. */
static size_t element_size(VkDescriptorType type)
{
    if (type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK)
        return 0;
    if (vt_descriptor_has_sampler(type) || vt_descriptor_has_image(type))
        return sizeof(VkDescriptorImageInfo);
    return vt_descriptor_has_buffer(type) ? sizeof(VkDescriptorBufferInfo) : sizeof(uint64_t);
}

static void expand_entry(const VkDescriptorUpdateTemplateEntry *entry, const char *data, VkDescriptorSet set,
                         VkWriteDescriptorSet *write, char **scratch)
{
    union write_extension *extra = (union write_extension *)*scratch;
    char *elements = (char *)(extra + 1);
    size_t size = element_size(entry->descriptorType);
    for (uint32_t i = 0; size && i < entry->descriptorCount; i++)
        memcpy(elements + i * size, data + entry->offset + i * entry->stride, size);
    *scratch = elements + entry->descriptorCount * size;

    /* The encoder reads only the array that the type selects. */
    *write = (VkWriteDescriptorSet){VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET,
                                    NULL,
                                    set,
                                    entry->dstBinding,
                                    entry->dstArrayElement,
                                    entry->descriptorCount,
                                    entry->descriptorType,
                                    (void *)elements,
                                    (void *)elements,
                                    (void *)elements};
    if (entry->descriptorType == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK) {
        extra->block = (VkWriteDescriptorSetInlineUniformBlock){
            VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_INLINE_UNIFORM_BLOCK, NULL, entry->descriptorCount,
            data + entry->offset};
        write->pNext = extra;
    } else if (entry->descriptorType == VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR) {
        extra->structures = (VkWriteDescriptorSetAccelerationStructureKHR){
            VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, NULL, entry->descriptorCount,
            (void *)elements};
        write->pNext = extra;
    }
}

/* Its callers cannot report a failed allocation, so it does not depend on the application's allocator. */
static const struct template *expand(struct expansion *expansion, struct vt_context *context,
                                     VkDescriptorUpdateTemplate handle, VkDescriptorSet set, const void *data)
{
    const struct template *template = vt_slot_of(context, handle)->state;
    expansion->writes = template->scratch_size <= sizeof(expansion->storage) ? (void *)expansion->storage
                                                                             : malloc(template->scratch_size);
    if (!expansion->writes) {
        vt_context_lose(context, "the guest is out of memory");
        return NULL;
    }
    char *scratch = (char *)(expansion->writes + template->entry_count);
    for (uint32_t i = 0; i < template->entry_count; i++)
        expand_entry(&template->entries[i], data, set, &expansion->writes[i], &scratch);
    return template;
}

static void finish(struct expansion *expansion)
{
    if (expansion->writes != (void *)expansion->storage)
        free(expansion->writes);
}

VKAPI_ATTR VkResult VKAPI_CALL vt_CreateDescriptorUpdateTemplate(
    VkDevice device, const VkDescriptorUpdateTemplateCreateInfo *pCreateInfo,
    const VkAllocationCallbacks *pAllocator, VkDescriptorUpdateTemplate *pDescriptorUpdateTemplate)
{
    uint32_t count = pCreateInfo->descriptorUpdateEntryCount;
    size_t size = sizeof(struct template) + count * sizeof(VkDescriptorUpdateTemplateEntry);
    VkResult result = vt_local_create(device, pAllocator, size, pDescriptorUpdateTemplate);
    if (result != VK_SUCCESS)
        return result;
    struct template *template = vt_state_of(device, *pDescriptorUpdateTemplate);
    template->bind_point = pCreateInfo->pipelineBindPoint;
    for (const VkDescriptorUpdateTemplateEntry *entry = pCreateInfo->pDescriptorUpdateEntries; count--;
         entry++) {
        /* A template may have an empty entry, but there is no empty write. */
        if (!entry->descriptorCount)
            continue;
        template->entries[template->entry_count++] = *entry;
        template->scratch_size += sizeof(VkWriteDescriptorSet) + sizeof(union write_extension) +
                                  entry->descriptorCount *element_size(entry->descriptorType);
    }
    return VK_SUCCESS;
}

VKAPI_ATTR void VKAPI_CALL
vt_DestroyDescriptorUpdateTemplate(VkDevice device, VkDescriptorUpdateTemplate descriptorUpdateTemplate,
                                   const VkAllocationCallbacks *pAllocator)
{
    vt_local_destroy(device, pAllocator, VT_ID(descriptorUpdateTemplate));
}

VKAPI_ATTR void VKAPI_CALL
vt_UpdateDescriptorSetWithTemplate(VkDevice device, VkDescriptorSet descriptorSet,
                                   VkDescriptorUpdateTemplate descriptorUpdateTemplate, const void *pData)
{
    struct expansion expansion;
    const struct template *template =
        expand(&expansion, vt_context_of(device), descriptorUpdateTemplate, descriptorSet, pData);
    if (template)
        vt_wire_UpdateDescriptorSets(device, template->entry_count, expansion.writes, 0, NULL);
    finish(&expansion);
}

VKAPI_ATTR void VKAPI_CALL vt_CmdPushDescriptorSetWithTemplateKHR(
    VkCommandBuffer commandBuffer, VkDescriptorUpdateTemplate descriptorUpdateTemplate,
    VkPipelineLayout layout, uint32_t set, const void *pData)
{
    struct expansion expansion;
    const struct template *template =
        expand(&expansion, vt_context_of(commandBuffer), descriptorUpdateTemplate, VK_NULL_HANDLE, pData);
    if (template && template->entry_count)
        vt_wire_CmdPushDescriptorSetKHR(commandBuffer, template->bind_point, layout, set,
                                        template->entry_count, expansion.writes);
    finish(&expansion);
}

#ifdef VK_KHR_maintenance6
VKAPI_ATTR void VKAPI_CALL vt_CmdPushDescriptorSetWithTemplate2KHR(
    VkCommandBuffer commandBuffer,
    const VkPushDescriptorSetWithTemplateInfoKHR *pPushDescriptorSetWithTemplateInfo)
{
    const VkPushDescriptorSetWithTemplateInfoKHR *info = pPushDescriptorSetWithTemplateInfo;
    vt_CmdPushDescriptorSetWithTemplateKHR(commandBuffer, info->descriptorUpdateTemplate, info->layout,
                                           info->set, info->pData);
}
#endif
