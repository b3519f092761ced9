/* The device process's picture as buffers of the host's GPU. */
#include "host/display/present/frame_import.h"

#include <pixman.h>
#include <sys/mman.h>

#include "host/display/present/frame.h"
#include "host/driver/import.h"
#include "protocol/util/rect.h"

#define COHERENT (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)

static void drop_buffer(const struct vt_blitter *blitter, struct vt_blit_buffer *buffer)
{
    if (!buffer->handle)
        return;
    blitter->driver->DestroyBuffer(blitter->device, buffer->handle, NULL);
    blitter->driver->FreeMemory(blitter->device, buffer->memory, NULL);
    *buffer = (struct vt_blit_buffer){0};
}

void vt_frame_import_fini(struct vt_frame_import *import, const struct vt_blitter *blitter)
{
    for (size_t i = 0; i < VT_COUNT(import->imported); i++)
        drop_buffer(blitter, &import->imported[i]);
    drop_buffer(blitter, &import->staged);
    drop_buffer(blitter, &import->cursor);
    if (import->bytes)
        munmap(import->bytes, vt_picture_size(vt_frame_buffer_size(&import->last)));
    import->bytes = NULL;
}

static VkResult create_buffer(const struct vt_blitter *blitter, size_t size, const void *chain,
                              struct vt_blit_buffer *buffer, VkMemoryRequirements *needs)
{
    const VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, chain, 0, size,
                                     VK_BUFFER_USAGE_TRANSFER_SRC_BIT};
    VkBuffer handle;
    VkResult result = blitter->driver->CreateBuffer(blitter->device, &info, NULL, &handle);
    if (result != VK_SUCCESS)
        return result;
    buffer->handle = handle;
    blitter->driver->GetBufferMemoryRequirements(blitter->device, handle, needs);
    return VK_SUCCESS;
}

static VkResult keep_mapped_buffer(const struct vt_blitter *blitter, size_t size,
                                   struct vt_blit_buffer *buffer)
{
    if (buffer->handle)
        return VK_SUCCESS;
    const struct vt_wsi_driver *driver = blitter->driver;
    VkMemoryRequirements needs;
    VkResult result = create_buffer(blitter, size, NULL, buffer, &needs);
    if (result == VK_SUCCESS)
        result = vt_blitter_allocate(blitter, &needs, COHERENT, &buffer->memory);
    if (result == VK_SUCCESS)
        result = driver->BindBufferMemory(blitter->device, buffer->handle, buffer->memory, 0);
    if (result == VK_SUCCESS)
        result =
            driver->MapMemory(blitter->device, buffer->memory, 0, VK_WHOLE_SIZE, 0, (void **)&buffer->bytes);
    return result;
}

/* Which types can hold the pages shows only by trying. */
static bool import_memory(const struct vt_blitter *blitter, enum vt_import way, struct vt_pages pages,
                          uint32_t type_bits, VkDeviceMemory *memory)
{
    VkPhysicalDeviceMemoryProperties types;
    blitter->driver->GetPhysicalDeviceMemoryProperties(blitter->driver->base.physical, &types);
    struct vt_importer importer;
    vt_importer_init(&importer, way, blitter->device, blitter->driver->GetDeviceProcAddr);
    bool is_imported = false;
    for (uint32_t i = 0; !is_imported && i < types.memoryTypeCount; i++) {
        const VkMemoryAllocateInfo info = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, NULL, pages.runs->size, i};
        struct vt_error error;
        is_imported = type_bits & 1u << i && (types.memoryTypes[i].propertyFlags & COHERENT) == COHERENT &&
                      vt_import(&importer, pages, 0, &info, memory, &error) == VK_SUCCESS;
    }
    if (!is_imported)
        *memory = VK_NULL_HANDLE;
    return is_imported;
}

static void import_buffer(const struct vt_blitter *blitter, enum vt_import way, struct vt_pages pages,
                          struct vt_blit_buffer *buffer)
{
    const VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO,
                                                       NULL, vt_import_handle_type(way)};
    VkMemoryRequirements needs;
    if (create_buffer(blitter, pages.runs->size, &external, buffer, &needs) != VK_SUCCESS ||
        needs.size > pages.runs->size ||
        !import_memory(blitter, way, pages, needs.memoryTypeBits, &buffer->memory) ||
        blitter->driver->BindBufferMemory(blitter->device, buffer->handle, buffer->memory, 0) != VK_SUCCESS)
        drop_buffer(blitter, buffer);
}

/* Some drivers import only pages that they could write. */
static bool map(struct vt_frame_import *import, const struct vt_blitter *blitter,
                const struct vt_frame *frame, int memfd)
{
    size_t size = vt_frame_buffer_size(frame);
    void *bytes = mmap(NULL, vt_picture_size(size), PROT_READ | PROT_WRITE, MAP_SHARED, memfd, 0);
    if (bytes == MAP_FAILED)
        return false;
    import->bytes = bytes;
    for (uint32_t i = 0; i < VT_COUNT(import->imported); i++) {
        const struct vt_page_run run = {vt_picture_offset(size, i), size};
        const struct vt_pages pages = {import->bytes + run.offset, 1, &run, &memfd};
        if (blitter->driver->can[VT_WSI_FEATURE_HOST_POINTER])
            import_buffer(blitter, VT_IMPORT_HOST_POINTER, pages, &import->imported[i]);
        if (blitter->driver->can[VT_WSI_FEATURE_UDMABUF] && !import->imported[i].handle)
            import_buffer(blitter, VT_IMPORT_UDMABUF, pages, &import->imported[i]);
    }
    return true;
}

static uint8_t *lent_texels(const struct vt_frame_import *import)
{
    return import->bytes + vt_picture_offset(vt_frame_buffer_size(&import->last), import->last.buffer);
}

static VkResult stage(struct vt_frame_import *import, const struct vt_blitter *blitter)
{
    const struct vt_frame *frame = &import->last;
    uint32_t first_row = import->staged.handle ? frame->damage.y : 0;
    uint32_t rows = import->staged.handle ? frame->damage.height : frame->height;
    size_t stride = (size_t)frame->width * vt_params_texel_size(&frame->params);
    VkResult result = keep_mapped_buffer(blitter, stride * frame->height, &import->staged);
    if (result == VK_SUCCESS)
        memcpy(import->staged.bytes + first_row * stride, lent_texels(import) + first_row * stride,
               rows * stride);
    return result;
}

/* 0 for a format in which no cursor is shown. */
static pixman_format_code_t blending_format(VkFormat format)
{
    switch (format) {
    case VK_FORMAT_B8G8R8A8_UNORM:
    case VK_FORMAT_B8G8R8A8_SRGB:
        return PIXMAN_a8r8g8b8;
    case VK_FORMAT_R8G8B8A8_UNORM:
    case VK_FORMAT_R8G8B8A8_SRGB:
        return PIXMAN_a8b8g8r8;
    case VK_FORMAT_A2R10G10B10_UNORM_PACK32:
        return PIXMAN_a2r10g10b10;
    case VK_FORMAT_A2B10G10R10_UNORM_PACK32:
        return PIXMAN_a2b10g10r10;
    default:
        return 0;
    }
}

/* The part of the picture that the cursor covers. */
static struct virtio_gpu_rect cursor_area(const struct vt_frame *frame)
{
    int64_t left = VT_MAX(frame->cursor.x, 0);
    int64_t top = VT_MAX(frame->cursor.y, 0);
    int64_t right = VT_MIN((int64_t)frame->cursor.x + VT_CURSOR_SIZE, (int64_t)frame->width);
    int64_t bottom = VT_MIN((int64_t)frame->cursor.y + VT_CURSOR_SIZE, (int64_t)frame->height);
    if (!frame->cursor.visible || left >= right || top >= bottom || !blending_format(vt_frame_format(frame)))
        return (struct virtio_gpu_rect){0};
    return (struct virtio_gpu_rect){(uint32_t)left, (uint32_t)top, (uint32_t)(right - left),
                                    (uint32_t)(bottom - top)};
}

/* It blends in ordinary memory, since reading a driver's can be very slow. */
static VkResult blend_cursor(struct vt_frame_import *import, const struct vt_blitter *blitter,
                             struct virtio_gpu_rect area)
{
    const struct vt_frame *frame = &import->last;
    VkResult result = keep_mapped_buffer(blitter, VT_CURSOR_BYTES, &import->cursor);
    if (result != VK_SUCCESS)
        return result;
    uint32_t patch[VT_CURSOR_SIZE * VT_CURSOR_SIZE];
    size_t stride = area.width * sizeof(*patch);
    for (size_t row = 0; row < area.height; row++)
        memcpy(&patch[row * area.width],
               lent_texels(import) + ((area.y + row) * frame->width + area.x) * sizeof(*patch), stride);
    pixman_image_t *images[] = {
        pixman_image_create_bits(PIXMAN_a8r8g8b8, VT_CURSOR_SIZE, VT_CURSOR_SIZE, (void *)import->bytes,
                                 VT_CURSOR_SIZE * sizeof(*patch)),
        pixman_image_create_bits(blending_format(vt_frame_format(frame)), (int)area.width, (int)area.height,
                                 patch, (int)stride),
    };
    if (images[0] && images[1])
        pixman_image_composite32(PIXMAN_OP_OVER, images[0], NULL, images[1], (int)area.x - frame->cursor.x,
                                 (int)area.y - frame->cursor.y, 0, 0, 0, 0, (int)area.width,
                                 (int)area.height);
    for (size_t i = 0; i < VT_COUNT(images); i++) {
        if (images[i])
            pixman_image_unref(images[i]);
    }
    memcpy(import->cursor.bytes, patch, stride * area.height);
    return VK_SUCCESS;
}

VkResult vt_frame_import_take(struct vt_frame_import *import, const struct vt_blitter *blitter,
                              const struct vt_frame *frame, int memfd, struct vt_blit_source *source)
{
    const struct vt_frame *last = &import->last;
    if (frame->picture != last->picture || frame->width != last->width || frame->height != last->height ||
        frame->params.format != last->params.format)
        vt_frame_import_fini(import, blitter);
    import->last = *frame;
    if (!import->bytes && !map(import, blitter, frame, memfd))
        return VK_ERROR_OUT_OF_HOST_MEMORY;

    bool is_imported = import->imported[0].handle && import->imported[1].handle;
    struct virtio_gpu_rect area = cursor_area(frame);
    VkResult result = is_imported ? VK_SUCCESS : stage(import, blitter);
    if (result == VK_SUCCESS && !vt_rect_is_empty(area))
        result = blend_cursor(import, blitter, area);
    *source = (struct vt_blit_source){
        .picture = is_imported ? import->imported[frame->buffer].handle : import->staged.handle,
        .format = vt_frame_format(frame),
        .size = {frame->width, frame->height},
        .patch = import->cursor.handle,
        .patch_area = {{(int32_t)area.x, (int32_t)area.y}, {area.width, area.height}},
    };
    return result;
}
