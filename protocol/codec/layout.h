/* The tables that describe each structure and command to the codec. The generator fills them in. */
#pragma once

#include <string.h>

#include "protocol/util/util.h"

/* Where a field's elements are. */
enum vt_place {
    VT_PLACE_END,
    VT_PLACE_RUN,     /* in the owner, as `run` plain bytes that stand for `covers` fields */
    VT_PLACE_INLINE,  /* in the owner */
    VT_PLACE_POINTER, /* behind a pointer in the owner */
};

/* What one element is. */
enum vt_kind {
    VT_KIND_BYTES,        /* the same on the wire and in every ABI */
    VT_KIND_SIZE,         /* a size_t: 64 bits on the wire */
    VT_KIND_IMAGE_LAYOUT, /* the host has no swapchains, so PRESENT_SRC travels as GENERAL */
    VT_KIND_HANDLE,       /* in the guest, the object's id */
    VT_KIND_DISPATCHABLE, /* in the guest, a pointer to something that holds the id */
    VT_KIND_STRUCT,
    VT_KIND_STRING, /* a pointer to a string */
    VT_KIND_TEXT,   /* all `repeat` elements together hold a string */
};

enum vt_notation {
    VT_NOTATION_UNSIGNED,
    VT_NOTATION_SIGNED,
    VT_NOTATION_FLOAT,
};

enum vt_field_flag {
    VT_FIELD_OPTIONAL = 1 << 0,      /* the pointer may be NULL whatever its count */
    VT_FIELD_NULL_ELEMENTS = 1 << 1, /* a handle or string may be null */
    VT_FIELD_LENIENT = 1 << 2,       /* the handle may be garbage, so an unknown id becomes null */
    VT_FIELD_COUNTED = 1 << 3,       /* the uint32_t at `count_offset` is the count */
    VT_FIELD_STRIDED = 1 << 4,       /* the uint32_t at `stride_offset` spaces the guest's elements */
    /* Of parameters: */
    VT_FIELD_OUT = 1 << 5,
    VT_FIELD_LIST = 1 << 6,    /* the array of a count-and-fill query */
    VT_FIELD_COUNTER = 1 << 7, /* its count, which travels both ways */
    VT_FIELD_NEW = 1 << 8,     /* objects that the command creates, under the ids in the request */
    VT_FIELD_PARTIAL = 1 << 9, /* some of them may exist even if it fails */
    VT_FIELD_DESTROY = 1 << 10,
};

/* What the specification lets an application leave as garbage, depending on things that only the guest
 * knows. An ignored field is never read, and travels as null or zero. */
enum vt_ignorable {
    VT_IGNORE_STAGES = 1 << 0,
    VT_IGNORE_VERTEX_INPUT = 1 << 1,
    VT_IGNORE_INPUT_ASSEMBLY = 1 << 2,
    VT_IGNORE_TESSELLATION = 1 << 3,
    VT_IGNORE_VIEWPORT_STATE = 1 << 4,
    VT_IGNORE_RASTERIZATION = 1 << 5,
    VT_IGNORE_MULTISAMPLE = 1 << 6,
    VT_IGNORE_DEPTH_STENCIL = 1 << 7,
    VT_IGNORE_COLOR_BLEND = 1 << 8,
    VT_IGNORE_VIEWPORTS = 1 << 9,
    VT_IGNORE_SCISSORS = 1 << 10,
    VT_IGNORE_SAMPLE_MASK = 1 << 11,
    VT_IGNORE_BLEND_ATTACHMENTS = 1 << 12,
    VT_IGNORE_COLOR_WRITES = 1 << 13,
    VT_IGNORE_COLOR_FORMATS = 1 << 14,
    VT_IGNORE_DISCARD_RECTANGLES = 1 << 15,
    VT_IGNORE_SAMPLE_LOCATIONS = 1 << 16,
    VT_IGNORE_W_SCALINGS = 1 << 17,
    VT_IGNORE_SWIZZLES = 1 << 18,
    VT_IGNORE_EXCLUSIVE_SCISSORS = 1 << 19,
    VT_IGNORE_RATE_PALETTES = 1 << 20,
    VT_IGNORE_COVERAGE_TABLE = 1 << 21,
    VT_IGNORE_DEPTH_CLAMP_RANGE = 1 << 22,
    VT_IGNORE_RENDER_PASS = 1 << 23,
    VT_IGNORE_FRAMEBUFFER = 1 << 24,
    VT_IGNORE_INHERITANCE = 1 << 25,
    VT_IGNORE_TARGET_SET = 1 << 26,
    VT_IGNORE_BASE_PIPELINE = 1 << 27,
};

/* A member of a structure, or a parameter. Fields stand in wire order: counts and conditions first. */
struct vt_field {
    uint8_t place; /* enum vt_place */
    uint8_t kind;  /* enum vt_kind */
    uint8_t covers;
    uint8_t handle; /* enum vt_handle_type */
    uint16_t flags;
    uint16_t offset;
    uint16_t size;   /* of one element in memory */
    uint16_t repeat; /* the elements of an inline field */
    uint16_t run;
    uint16_t count_offset;
    uint16_t stride_offset;
    uint16_t pointers_offset; /* of an array of pointers to the elements, for when this is NULL; or 0 */
    uint8_t notation;         /* enum vt_notation, for printing */
    uint32_t unless;          /* enum vt_ignorable */
    const struct vt_layout *layout;
    bool (*when)(const void *owner);      /* if set, the field travels only when this holds */
    uint64_t (*count)(const void *owner); /* if set, the elements behind the pointer */
    const char *name;
};

struct vt_decoder;

/* A structure, or a command's arguments. */
struct vt_layout {
    const struct vt_field *fields;
    uint32_t size;
    VkStructureType stype;
    bool has_chain;                            /* it begins with sType and pNext */
    bool is_scope;                             /* the guest works out here what is ignored inside */
    const struct vt_layout *const *extensions; /* what may stand in its chain; ends with NULL */
    bool (*check)(const void *value);          /* what the host requires of the decoded whole */
    const char *complaint;
    bool (*unrolled)(struct vt_decoder *decoder, void *value); /* only in decoders.c's own copies */
    const char *name;
};

enum vt_level {
    VT_LEVEL_GLOBAL,
    VT_LEVEL_INSTANCE,
    VT_LEVEL_PHYSICAL,
    VT_LEVEL_DEVICE,
};

/* How the guest sends a command. */
enum vt_route {
    VT_ROUTE_RECORD, /* into its command buffer */
    VT_ROUTE_LAZY,   /* on the main ring, for the host to see along with later commands */
    VT_ROUTE_URGENT, /* on the main ring, for the host to see now */
    VT_ROUTE_CALL,   /* on the main ring, with a reply */
    VT_ROUTE_SLOW,   /* on a side ring, with a reply */
};

/* One name of a command or a structure, with the extension or else the core version that brings it. */
struct vt_provider {
    const char *name;
    const char *extension;
    uint32_t version;
};

struct vt_command {
    const struct vt_layout *layout; /* of its struct vt_args_*, whose first member is dispatchable */
    uint16_t opcode;
    uint8_t level; /* enum vt_level */
    uint8_t route; /* enum vt_route */
    bool is_remembered;
    uint16_t result_offset; /* of its VkResult, or 0 */
    VkResult lost_result;
    const struct vt_field *created; /* its fields with these roles, or NULL */
    const struct vt_field *destroyed;
    const struct vt_field *counter;
    const struct vt_field *list;
    const struct vt_provider *providers; /* ends with a NULL name */
    const char *name;
};

struct vt_extension {
    const char *name;
    uint32_t version;
};

/* VkPhysicalDeviceFeatures2 or a structure that extends it, whether or not that travels. */
struct vt_feature_struct {
    VkStructureType stype;
    uint32_t count;                      /* of its VkBool32s */
    const struct vt_provider *providers; /* ends with a NULL name */
};

/* The bytes of one block of each aspect, as copies lay it out; 0 where the format lacks the aspect. */
struct vt_format_info {
    VkFormat format;
    uint8_t block[3];
    uint8_t color_size;
    uint8_t depth_size;
    uint8_t stencil_size;
    uint8_t plane_sizes[3];
};

/* The position of a device extension in vt_extensions, or -1 if it is not forwarded. */
int vt_extension_index(const char *name);

/* Keeps the extensions that this build forwards, at the revisions that it knows. Returns their number. */
uint32_t vt_extensions_narrow(VkExtensionProperties *list, uint32_t count);

/* The layout of a structure in the chain of `base`, or NULL if it does not travel there. */
const struct vt_layout *vt_layout_find_extension(const struct vt_layout *base, uint32_t stype);

static VT_ALWAYS_INLINE void *vt_field_address(const struct vt_field *field, const void *owner)
{
    return (char *)owner + field->offset;
}

static inline void *vt_field_pointer(const struct vt_field *field, const void *owner)
{
    void *pointer;
    memcpy(&pointer, vt_field_address(field, owner), sizeof(pointer));
    return pointer;
}

static VT_ALWAYS_INLINE void vt_field_set_pointer(const struct vt_field *field, void *owner,
                                                  const void *pointer)
{
    memcpy(vt_field_address(field, owner), &pointer, sizeof(pointer));
}

/* The first of a field's elements; NULL for a null pointer. */
static inline void *vt_field_elements(const struct vt_field *field, const void *owner)
{
    return field->place == VT_PLACE_POINTER ? vt_field_pointer(field, owner) : vt_field_address(field, owner);
}

static VT_ALWAYS_INLINE uint64_t vt_field_count(const struct vt_field *field, const void *owner)
{
    if (field->flags & VT_FIELD_COUNTED)
        return *(const uint32_t *)((const char *)owner + field->count_offset);
    return field->count ? field->count(owner) : field->repeat;
}

static inline size_t vt_field_stride(const struct vt_field *field, const void *owner)
{
    if (field->flags & VT_FIELD_STRIDED)
        return *(const uint32_t *)((const char *)owner + field->stride_offset);
    return field->size;
}

/* An unsigned element of up to 8 bytes: a handle, a count or a size. */
static inline uint64_t vt_load(const void *element, size_t size)
{
    uint64_t value = 0;
    if (size == sizeof(value))
        memcpy(&value, element, sizeof(value));
    else
        memcpy(&value, element, size);
    return value;
}

static VT_ALWAYS_INLINE void vt_store(void *element, size_t size, uint64_t value)
{
    if (size == sizeof(value))
        memcpy(element, &value, sizeof(value));
    else
        memcpy(element, &value, size);
}

/* A command without a VkResult always succeeds. */
static inline VkResult vt_command_result(const struct vt_command *command, const void *args)
{
    return command->result_offset ? *(const VkResult *)((const char *)args + command->result_offset)
                                  : VK_SUCCESS;
}

static inline void vt_command_set_result(const struct vt_command *command, void *args, VkResult result)
{
    if (command->result_offset)
        *(VkResult *)((char *)args + command->result_offset) = result;
}
