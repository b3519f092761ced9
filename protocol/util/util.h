/* Small helpers that guest and host both use: arithmetic, time, structure chains and extension lists. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <time.h>
#include <vulkan/vulkan_core.h>

#define VT_COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define VT_MIN(a, b) ((a) < (b) ? (a) : (b))
#define VT_MAX(a, b) ((a) > (b) ? (a) : (b))
#define VT_UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define VT_ALWAYS_INLINE inline __attribute__((always_inline))
#define VT_NOINLINE __attribute__((noinline))
#define VT_PRINTF(string, first) __attribute__((format(printf, string, first)))

#define VT_PAGE_SIZE 4096u
#define VT_MS UINT64_C(1000000) /* in nanoseconds */

/* `alignment` is a power of two. The caller rules out overflow. */
static inline uint64_t vt_align(uint64_t value, uint64_t alignment)
{
    return (value + alignment - 1) & ~(alignment - 1);
}

/* Whether [offset, offset + size) lies within `total` bytes, for any three values. */
static inline bool vt_range_fits(uint64_t offset, uint64_t size, uint64_t total)
{
    return offset <= total && size <= total - offset;
}

/* Monotonic nanoseconds. */
static inline uint64_t vt_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000000u + (uint64_t)now.tv_nsec;
}

/* The vt_now() at which a Vulkan timeout ends. UINT64_MAX stands for never. */
static inline uint64_t vt_deadline(uint64_t timeout)
{
    uint64_t now = vt_now();
    return timeout > UINT64_MAX - now ? UINT64_MAX : now + timeout;
}

#define VT_FOREACH_STRUCT(item, chain)                                                                       \
    for (const VkBaseInStructure *item = (const void *)(chain); item; (item) = (item)->pNext)
#define VT_FOREACH_OUT_STRUCT(item, chain)                                                                   \
    for (VkBaseOutStructure *item = (void *)(chain); item; (item) = (item)->pNext)

/* The first structure of a type in a pNext chain, or NULL. It is as const as the chain is. */
static inline void *vt_find_struct(const void *chain, VkStructureType type)
{
    VT_FOREACH_OUT_STRUCT (item, chain) {
        if (item->sType == type)
            return item;
    }
    return NULL;
}

/* The position of an extension in a list, or -1. */
static inline int vt_find_extension(const VkExtensionProperties *list, uint32_t count, const char *name)
{
    for (uint32_t i = 0; i < count; i++) {
        if (!strcmp(list[i].extensionName, name))
            return (int)i;
    }
    return -1;
}

static inline bool vt_has_extension(const VkExtensionProperties *list, uint32_t count, const char *name)
{
    return vt_find_extension(list, count, name) >= 0;
}

/* Returns the list's new length. */
static inline uint32_t vt_remove_extension(VkExtensionProperties *list, uint32_t count, const char *name)
{
    int index = vt_find_extension(list, count, name);
    if (index < 0)
        return count;
    memmove(&list[index], &list[index + 1], (count - 1 - (uint32_t)index) * sizeof(*list));
    return count - 1;
}
