/* vkGetDescriptorEXT. Programs ask for a buffer's descriptor at every draw, each time at a new address, so
 * the reply cache is of no use there. But with VT_QUIRK_ADDRESS_DESCRIPTORS it is just the address, and a
 * word that the range decides. The host is asked once for each type and range, and an answer of any other
 * form is not kept. */
#include "guest/vulkan/core/object.h"

#define PLACE_BITS 10
#define PLACES (1u << PLACE_BITS)

struct head {
    VkDeviceAddress address;
    uint64_t length; /* in the driver's units */
};

struct form {
    VkDescriptorType type; /* 0 for an empty place */
    VkDeviceSize range;
    size_t size;
    uint64_t length;
};

struct vt_descriptor_forms {
    uint32_t count;
    struct form places[PLACES];
};

/* NULL for any other descriptor, and for a null one. */
static const VkDescriptorAddressInfoEXT *buffer_of(const VkDescriptorGetInfoEXT *info)
{
    const VkDescriptorAddressInfoEXT *buffer = NULL;
    if (info->type == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER)
        buffer = info->data.pUniformBuffer;
    else if (info->type == VK_DESCRIPTOR_TYPE_STORAGE_BUFFER)
        buffer = info->data.pStorageBuffer;
    return buffer && buffer->address && !buffer->pNext && !info->pNext ? buffer : NULL;
}

/* With the device's lock held. The place that has the form, or else an empty one. */
static struct form *find(struct vt_descriptor_forms *forms, const struct form *wanted)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    for (uint64_t at = wanted->range * golden_ratio >> (64 - PLACE_BITS);; at++) {
        struct form *form = &forms->places[at % PLACES];
        if (!form->type ||
            (form->type == wanted->type && form->range == wanted->range && form->size == wanted->size))
            return form;
    }
}

static bool recall(struct vt_device *device, struct form *form)
{
    pthread_mutex_lock(&device->lock);
    const struct form *known = device->descriptor_forms ? find(device->descriptor_forms, form) : NULL;
    bool is_known = known && known->type;
    if (is_known)
        form->length = known->length;
    pthread_mutex_unlock(&device->lock);
    return is_known;
}

static void learn(struct vt_device *device, struct form form, VkDeviceAddress address,
                  const uint8_t *descriptor)
{
    struct head head;
    memcpy(&head, descriptor, sizeof(head));
    bool fits = head.address == address;
    for (size_t i = sizeof(head); i < form.size; i++)
        fits &= !descriptor[i];
    if (!fits)
        return;
    form.length = head.length;

    pthread_mutex_lock(&device->lock);
    if (!device->descriptor_forms)
        device->descriptor_forms =
            vt_zalloc(&device->alloc, sizeof(*device->descriptor_forms), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    struct vt_descriptor_forms *forms = device->descriptor_forms;
    if (forms && forms->count == PLACES / 2)
        memset(forms, 0, sizeof(*forms));
    if (forms) {
        *find(forms, &form) = form;
        forms->count++;
    }
    pthread_mutex_unlock(&device->lock);
}

VKAPI_ATTR void VKAPI_CALL vt_GetDescriptorEXT(VkDevice device, const VkDescriptorGetInfoEXT *pDescriptorInfo,
                                               size_t dataSize, void *pDescriptor)
{
    struct vt_device *self = (struct vt_device *)device;
    const VkDescriptorAddressInfoEXT *buffer = buffer_of(pDescriptorInfo);
    if (!buffer || dataSize < sizeof(struct head) ||
        !(self->physical->quirks & VT_QUIRK_ADDRESS_DESCRIPTORS)) {
        vt_wire_GetDescriptorEXT(device, pDescriptorInfo, dataSize, pDescriptor);
        return;
    }
    struct form form = {pDescriptorInfo->type, buffer->range, dataSize};
    if (recall(self, &form)) {
        memset(pDescriptor, 0, dataSize);
        memcpy(pDescriptor, &(struct head){buffer->address, form.length}, sizeof(struct head));
    } else {
        vt_wire_GetDescriptorEXT(device, pDescriptorInfo, dataSize, pDescriptor);
        learn(self, form, buffer->address, pDescriptor);
    }
}
