/* planted_race KIND: makes a data race around the host's driver, for ThreadSanitizer to report.
 *
 *   callback  between two calls of our allocator, both from the driver
 *   argument  between the driver's copy of our data, and our write to it
 *   driver    between the driver's copy into memory of its own, and its free() of that */
#include <sched.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#include "tests/support/vulkan/resources.h"

static struct vt_gpu gpu;
static VkBuffer buffer;
static VkCommandBuffer commands;
static uint32_t data[64];
static volatile uint32_t allocation_count;
static _Atomic bool is_first_done;

static VKAPI_ATTR void *VKAPI_CALL count_allocation(void *user, size_t size, size_t alignment,
                                                    VkSystemAllocationScope scope)
{
    allocation_count++;
    return NULL;
}

static void create_event(void)
{
    const VkAllocationCallbacks allocator = {.pfnAllocation = count_allocation};
    const VkEventCreateInfo info = {VK_STRUCTURE_TYPE_EVENT_CREATE_INFO};
    VkEvent event;
    VT_EXPECT(VK_ERROR_OUT_OF_HOST_MEMORY, vkCreateEvent(gpu.device, &info, &allocator, &event));
}

static void record_data(void)
{
    vkCmdUpdateBuffer(commands, buffer, 0, sizeof(data), data);
}

static void overwrite_data(void)
{
    data[0] = 1;
}

static void reset_commands(void)
{
    VT_CHECK(vkResetCommandBuffer(commands, 0));
}

static const struct race {
    const char *kind;
    void (*first)(void);
    void (*second)(void);
} races[] = {
    {"callback", create_event, create_event},
    {"argument", record_data, overwrite_data},
    {"driver", record_data, reset_commands},
};

/* A relaxed flag keeps the two apart in time, so that nothing breaks, and orders nothing for the sanitizer.
 */
static void *run_second(void *race)
{
    while (!atomic_load_explicit(&is_first_done, memory_order_relaxed))
        sched_yield();
    ((const struct race *)race)->second();
    return NULL;
}

static void run_race(const struct race *race)
{
    vt_gpu_init(&gpu, NULL);
    buffer = vt_gpu_create_buffer(&gpu, sizeof(data), VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    commands = vt_gpu_begin(&gpu);
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, run_second, (void *)race), 0);
    race->first();
    atomic_store_explicit(&is_first_done, true, memory_order_relaxed);
    pthread_join(thread, NULL);
    vkDestroyBuffer(gpu.device, buffer, NULL);
    vt_gpu_fini(&gpu);
}

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 2 && i < VT_COUNT(races); i++) {
        if (!strcmp(races[i].kind, argv[1])) {
            run_race(&races[i]);
            return EXIT_SUCCESS;
        }
    }
    return EXIT_FAILURE;
}
