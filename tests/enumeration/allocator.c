/* Allocation callbacks that count, check the calling thread, and fail on request. */
#include "tests/enumeration/allocator.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>

static void check_thread(struct vt_failing_allocator *allocator)
{
    if (!pthread_equal(pthread_self(), allocator->thread))
        allocator->used_elsewhere = true;
}

static void release(void *data, void *memory)
{
    struct vt_failing_allocator *allocator = data;
    check_thread(allocator);
    allocator->live -= memory != NULL;
    free(memory);
}

static void *allocate_for(struct vt_failing_allocator *allocator, void *caller, size_t size, size_t alignment)
{
    check_thread(allocator);
    Dl_info library;
    if (dladdr(caller, &library) && strstr(library.dli_fname, "libvulkan_vitrine")) {
        allocator->made++;
        if (allocator->made >= allocator->fail_first && allocator->made <= allocator->fail_last) {
            allocator->failed = true;
            return NULL;
        }
    }

    void *memory;
    if (posix_memalign(&memory, VT_MAX(alignment, sizeof(void *)), size) != 0)
        return NULL;
    allocator->live++;
    return memory;
}

static void *allocate(void *data, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    return allocate_for(data, __builtin_return_address(0), size, alignment);
}

static void *reallocate(void *data, void *old, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    void *memory = size ? allocate_for(data, __builtin_return_address(0), size, alignment) : NULL;
    if (memory && old)
        memcpy(memory, old, VT_MIN(size, malloc_usable_size(old)));
    if (memory || !size)
        release(data, old);
    return memory;
}

void vt_failing_allocator_init(struct vt_failing_allocator *allocator)
{
    *allocator = (struct vt_failing_allocator){
        .callbacks = {allocator, allocate, reallocate, release},
        .thread = pthread_self(),
    };
}

void vt_failing_allocator_fini(struct vt_failing_allocator *allocator)
{
    if (allocator->live)
        VT_TEST_FAIL("%ld blocks leaked when allocation %u failed", allocator->live, allocator->fail_first);
    assert_false(allocator->used_elsewhere);
}

void vt_failing_allocator_exhaust(struct vt_failing_allocator *allocator, bool exhausted)
{
    allocator->fail_first = 0;
    allocator->fail_last = exhausted ? UINT32_MAX : 0;
}
