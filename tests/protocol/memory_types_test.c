/* The guest's memory types on the kinds of GPU that the tests' drivers cannot stand for. */
#include "host/worker/core/memory_types.h"
#include "protocol/util/heaps.h"
#include "tests/support/process.h"

#define LOCAL VK_MEMORY_PROPERTY_DEVICE_LOCAL_BIT
#define VISIBLE (VK_MEMORY_PROPERTY_HOST_VISIBLE_BIT | VK_MEMORY_PROPERTY_HOST_COHERENT_BIT)
#define CACHED VK_MEMORY_PROPERTY_HOST_CACHED_BIT
#define LAZY VK_MEMORY_PROPERTY_LAZILY_ALLOCATED_BIT

/* Each row is the flags, the heap, and the host's type. */
static void assert_types(const struct vt_memory_types *types, const uint32_t (*expected)[3], uint32_t count)
{
    assert_int_equal(types->guest.memoryTypeCount, count);
    for (uint32_t i = 0; i < count; i++) {
        assert_int_equal(types->guest.memoryTypes[i].propertyFlags, expected[i][0]);
        assert_int_equal(types->guest.memoryTypes[i].heapIndex, expected[i][1]);
        assert_int_equal(types->host_index[i], expected[i][2]);
    }
}

static void a_discrete_gpu_shares_only_what_it_imports(void **state)
{
    const VkPhysicalDeviceMemoryProperties host = {
        4, {{LOCAL, 0}, {VISIBLE, 1}, {LOCAL | VISIBLE, 2}, {VISIBLE | CACHED, 1}}, 3, {{1}, {2}, {3}}};
    struct vt_memory_types types;
    vt_memory_types_init(&types, &host, 1u << 3);
    assert_types(&types, (const uint32_t[][3]){{LOCAL, 0, 0}, {LOCAL, 2, 2}, {VISIBLE | CACHED, 1, 3}}, 3);
    assert_int_equal(types.guest.memoryHeaps[2].size, 3);
    assert_int_equal(vt_memory_types_translate(&types, 0xf, true), 0x7);
    assert_int_equal(vt_memory_types_translate(&types, 0xf, false), 0x3);
    assert_int_equal(vt_memory_types_translate(&types, 0xa, true), 0x4);
}

static void an_integrated_gpu_gets_a_device_only_type_in_front(void **state)
{
    const VkPhysicalDeviceMemoryProperties host = {2, {{LOCAL | LAZY, 0}, {LOCAL | VISIBLE, 0}}, 1};
    struct vt_memory_types types;
    vt_memory_types_init(&types, &host, 1u << 1);
    assert_types(&types, (const uint32_t[][3]){{LOCAL, 0, 1}, {LOCAL | LAZY, 0, 0}, {LOCAL | VISIBLE, 0, 1}},
                 3);
}

static void a_shared_heap_is_split_and_each_part_has_its_own_budget(void **state)
{
    VkPhysicalDeviceMemoryProperties memory = {3,
                                               {{LOCAL, 0}, {LOCAL | VISIBLE, 0}, {VISIBLE, 1}},
                                               2,
                                               {{1000, VK_MEMORY_HEAP_DEVICE_LOCAL_BIT}, {200}}};
    struct vt_heaps heaps;
    vt_heaps_init(&heaps, &memory, 0);
    vt_heaps_limit(&heaps, &memory, true, 300);
    assert_int_equal(memory.memoryHeapCount, 3);
    assert_true(memory.memoryTypes[0].heapIndex == 0 && memory.memoryTypes[1].heapIndex == 2);
    assert_true(memory.memoryHeaps[0].size == 1000 && memory.memoryHeaps[1].size == 200);
    assert_true(memory.memoryHeaps[2].size == 300 &&
                memory.memoryHeaps[2].flags == VK_MEMORY_HEAP_DEVICE_LOCAL_BIT);

    VkPhysicalDeviceMemoryBudgetPropertiesEXT budget = {.heapBudget = {900, 190}, .heapUsage = {400, 10}};
    heaps.usage[2] = 70;
    vt_heaps_correct_budget(&heaps, &memory, true, 50, &budget);
    assert_memory_equal(budget.heapBudget, ((VkDeviceSize[]){900, 60, 120, 0}), sizeof(VkDeviceSize[4]));
    assert_memory_equal(budget.heapUsage, ((VkDeviceSize[]){400, 10, 70, 0}), sizeof(VkDeviceSize[4]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_discrete_gpu_shares_only_what_it_imports),
        cmocka_unit_test(an_integrated_gpu_gets_a_device_only_type_in_front),
        cmocka_unit_test(a_shared_heap_is_split_and_each_part_has_its_own_budget),
    };
    return cmocka_run_group_tests_name("memory types", tests, NULL, NULL);
}
