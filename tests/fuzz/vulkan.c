/* Fuzzes the Vulkan decoder and the worker's handlers. An input is a stream of commands, run in a context
 * that has one object of each type, whose id is the type's number. The linker's --wrap puts this file
 * between the worker and its decoder, its driver and its log. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/worker/core/logical_device.h"
#include "host/worker/dispatch.h"
#include "host/worker/ordering.h"
#include "host/worker/queue/progress.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/null_driver.h"
#include "tests/fuzz/schedule.h"
#include "tests/protocol/sample.h"

/* In an input's opcodes. A command with a lane stays pending until one without comes. */
#define ON_SIDE_RING 0x40000000u
#define LANE_MASK 0x3f000000u
#define RESOURCE 1

#define GUEST(type) ((Vk##type) & (struct vt_dispatchable){.id = VT_HANDLE_##type})
#define ID(type) ((Vk##type)VT_HANDLE_##type)
#define ENCODE(out, name, ...)                                                                               \
    vt_sample_encode(out, &vt_commands[VT_OP_##name], &(struct vt_args_##name){__VA_ARGS__}, false)

/* One decoder walks all tables, so code coverage cannot tell them apart. These guide libFuzzer instead. */
__attribute__((section("__libfuzzer_extra_counters"))) static uint8_t layout_counters[VT_LAYOUT_COUNT];
static bool is_reached[VT_LAYOUT_COUNT];

static void note_struct(const struct vt_layout *layout, const void *value);

static void note_fields(const struct vt_layout *layout, const void *value)
{
    layout_counters[layout - vt_layouts] = is_reached[layout - vt_layouts] = true;
    for (const struct vt_field *field = layout->fields; field->place; field++) {
        const char *elements = !field->when || field->when(value) ? vt_field_elements(field, value) : NULL;
        for (uint64_t i = 0; elements && field->layout && i < vt_field_count(field, value); i++)
            note_struct(field->layout, elements + i * field->size);
    }
}

static void note_struct(const struct vt_layout *layout, const void *value)
{
    note_fields(layout, value);
    VT_FOREACH_STRUCT (item, layout->has_chain ? ((const VkBaseInStructure *)value)->pNext : NULL)
        note_fields(vt_layout_find_extension(layout, item->sType), item);
}

__attribute__((destructor)) static void report_reach(void)
{
    unsigned count = 0;
    for (size_t i = 0; i < VT_LAYOUT_COUNT; i++)
        count += is_reached[i];
    fprintf(stderr, "Decoded %u of the %u generated commands and structures\n", count, VT_LAYOUT_COUNT);
}

__typeof__(vt_decode_request) __real_vt_decode_request, __wrap_vt_decode_request;
__typeof__(vt_call_driver) __real_vt_call_driver, __wrap_vt_call_driver;
__typeof__(vt_log) __wrap_vt_log;

bool __wrap_vt_decode_request(struct vt_decoder *decoder, const struct vt_command *command,
                              union vt_args *args)
{
    bool is_decoded = __real_vt_decode_request(decoder, command, args);
    if (is_decoded)
        note_struct(command->layout, args);
    return is_decoded;
}

/* Encoding the arguments again reads every array to its count, as a driver would. */
void __wrap_vt_call_driver(struct vt_call *call, void *args)
{
    const struct vt_command *command = call->command;
    struct vt_writer again = {0};
    vt_sample_encode(&again, command, args, false);
    vt_writer_release(&again);
    __real_vt_call_driver(call, args);

    const struct vt_field *created = command->created;
    for (uint64_t i = 0; created && i < vt_field_count(created, args); i++)
        vt_store((char *)vt_field_pointer(created, args) + i * created->size, created->size,
                 vt_null_driver_handle());
    if (command->list)
        vt_store(vt_field_pointer(command->counter, args), command->counter->size, 3);
}

void __wrap_vt_log(const char *format, ...)
{
}

/* The commands take turns among three lanes, none of which seems to get anywhere. A wait for a later command
 * or for the own lane would never end. */
static void check_order(struct vt_ordering *ordering, struct vt_turn *turn, const struct vt_header *header,
                        const uint8_t *payload)
{
    const struct vt_mark awaited = vt_ordering_add(ordering, turn, header, payload);
    if (awaited.position > turn->position || (awaited.lanes & 1u << turn->lane))
        abort();
    turn->position += sizeof(*header) + header->length;
    turn->lane = (turn->lane + 1) % 3;
}

static void run_stream(struct vt_call *calls, const uint8_t *data, size_t size)
{
    static const uint64_t progress[VT_MAX_LANES];
    struct vt_ordering *ordering = vt_ordering_create(calls->worker);
    struct vt_turn turn = {.progress = progress};
    struct vt_reader in = {data, size};
    struct vt_tasks tasks;
    vt_tasks_init(&tasks, calls->worker);
    while (!calls->worker->is_ending && in.left) {
        uint32_t opcode = vt_read_u32(&in);
        struct vt_call *call = &calls[(opcode & ON_SIDE_RING) != 0];
        /* A length past the input's end is cut short, so that fewer mutations are wasted. */
        uint32_t length = vt_read_u32(&in);
        const struct vt_header header = {opcode & ~(ON_SIDE_RING | LANE_MASK),
                                         (uint32_t)VT_MIN(length, in.left)};
        uint8_t *payload = calloc(1, header.length);
        vt_read(&in, payload, header.length);
        const uint64_t position = turn.position;
        if (!call->is_side)
            check_order(ordering, &turn, &header, payload);
        if (!call->is_side && (opcode & LANE_MASK)) {
            vt_schedule_add(&tasks, call, opcode & LANE_MASK, position, &header, payload);
        } else {
            vt_schedule_drain(&tasks, calls);
            if (!calls->worker->is_ending)
                vt_call_run(call, &header, payload);
        }
        vt_progress_hand_over(call);
        call->reply.size = 0;
        free(payload);
    }
    vt_schedule_drain(&tasks, calls);
    if (tasks.ordering)
        vt_ordering_destroy(tasks.ordering);
    vt_ordering_destroy(ordering);
}

/* The objects that the worker keeps state for come from real commands. */
static void encode_preamble(struct vt_writer *out)
{
    const VkDeviceQueueCreateInfo queues = {.queueCount = 4, .pQueuePriorities = (float[4]){0}};
    ENCODE(out, Open, NULL, NULL, &(VkPhysicalDevice){GUEST(PhysicalDevice)}, &(VtHostInfo){{0}});
    ENCODE(out, CreateDevice, GUEST(PhysicalDevice),
           &(VkDeviceCreateInfo){.queueCreateInfoCount = 1, .pQueueCreateInfos = &queues}, NULL,
           &(VkDevice){GUEST(Device)});
    ENCODE(out, GetQueue, GUEST(Device), &(VkDeviceQueueInfo2){0}, 0, &(VkQueue){GUEST(Queue)});
    ENCODE(out, ImportMemory, GUEST(Device),
           &(VkMemoryAllocateInfo){.allocationSize = 1, .memoryTypeIndex = 1}, 0, RESOURCE,
           &(VkDeviceMemory){ID(DeviceMemory)});
    ENCODE(out, CreateQueryPool, GUEST(Device), &(VkQueryPoolCreateInfo){.queryCount = 8}, NULL,
           &(VkQueryPool){ID(QueryPool)});
    ENCODE(out, CreateSemaphore, GUEST(Device), &(VkSemaphoreCreateInfo){0}, NULL,
           &(VkSemaphore){ID(Semaphore)});
}

static void fill_procs(PFN_vkVoidFunction *procs)
{
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++)
        procs[opcode] = vt_null_driver_command();
}

static void add_other_objects(struct vt_worker *worker)
{
    for (uint32_t type = 1; type < VT_HANDLE_TYPES; type++) {
        struct vt_error error;
        struct vt_object *object = vt_objects_reserve(&worker->objects, type, &error);
        if (!object)
            continue;
        vt_account_charge(worker->start.account, VT_QUOTA_OBJECTS, 1);
        object->handle = vt_null_driver_handle();
        object->device = worker->devices;
        if (type == VT_HANDLE_Image)
            object->as.image.format = VK_FORMAT_R8G8B8A8_UNORM;
        object->state = type;
    }
    vt_objects_adopt(&worker->objects, VT_HANDLE_CommandPool, VT_HANDLE_CommandBuffer);
    vt_objects_adopt(&worker->objects, VT_HANDLE_DescriptorPool, VT_HANDLE_DescriptorSet);
    fill_procs(worker->procs);
    fill_procs(worker->devices->procs);
}

static const struct vt_config config = {
    .limits = {
        .devices = 4, .objects = 256, .device_memory = 1 << 20, .command_size = 1 << 16, .chain_depth = 16}};
static struct vt_quota quota;
static struct vt_writer preamble;
static int resource_fds[2];

/* The resource is too small for a ring, so no input starts a thread. */
static void set_up(void)
{
    const struct vt_page_run run = {0, 4 * VT_PAGE_SIZE};
    resource_fds[0] = memfd_create("runs", 0);
    resource_fds[1] = memfd_create("pages", 0);
    if (write(resource_fds[0], &run, sizeof(run)) != sizeof(run) ||
        ftruncate(resource_fds[1], (off_t)run.size) || !vt_quota_init(&quota, &config.limits, 1))
        abort();
    vt_quota_set_rows_in_use(&quota, 1);
    encode_preamble(&preamble);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct vt_findings findings = {{{.import = VT_IMPORT_HOST_POINTER, .importable_types = 1}}};
    static struct vt_context_page page;
    if (!preamble.size)
        set_up();
    vt_quota_clear_row(&quota, 0);
    struct vt_account account = {&quota, 0};
    struct vt_worker *worker = vt_worker_new(&(struct vt_worker_start){&config, &findings, &account, -1, -1});
    worker->page = &page;
    vt_null_driver_init(&worker->driver);
    struct vt_error error;
    vt_mappings_add(&worker->mappings, RESOURCE, 1, resource_fds, 2, &error);

    struct vt_call calls[2];
    vt_call_init(&calls[0], worker, false);
    vt_call_init(&calls[1], worker, true);
    run_stream(calls, preamble.data, preamble.size);
    if (worker->is_ending) {
        fprintf(stderr, "the preamble fails: %s\n", page.reason);
        abort();
    }
    add_other_objects(worker);
    run_stream(calls, data, size);
    vt_call_fini(&calls[0]);
    vt_call_fini(&calls[1]);
    vt_worker_free(worker);
    return 0;
}

static uint64_t choose_id(const struct vt_field *field)
{
    static uint64_t new_ids;
    return field->flags & VT_FIELD_NEW ? VT_HANDLE_TYPES + new_ids++ % 900 : field->handle;
}

static size_t count_extensions(const struct vt_layout *layout)
{
    size_t count = 0;
    for (; layout->extensions && layout->extensions[count]; count++)
        continue;
    for (const struct vt_field *field = layout->fields; field->place; field++)
        count += field->layout ? count_extensions(field->layout) : 0;
    return count;
}

static void emit_on_lanes(vt_fuzz_emit *emit, struct vt_sampler *sampler, const struct vt_command *command)
{
    struct vt_writer seed = {0};
    ENCODE(&seed, CmdDraw, GUEST(CommandBuffer));
    seed.data[3] |= 1;
    for (uint32_t lane = 2; lane <= 3; lane++) {
        const size_t start = seed.size;
        vt_sample_encode(&seed, command, vt_sample(sampler, command->layout), true);
        seed.data[start + 3] |= lane;
    }
    emit(seed.data, seed.size);
    vt_writer_release(&seed);
}

/* A command gets more seeds the more structures its chains can hold. */
void vt_fuzz_seeds(vt_fuzz_emit *emit)
{
    struct vt_sampler sampler;
    vt_sampler_init(&sampler, 1);
    sampler.choose_id = choose_id;
    for (const struct vt_command *command = vt_commands; command < vt_commands + VT_OPCODE_LIMIT; command++) {
        for (size_t i = 0; command->name && i <= count_extensions(command->layout) / 2; i++) {
            struct vt_writer seed = {0};
            sampler.is_tame = i % 2 == 0;
            vt_sample_encode(&seed, command, vt_sample(&sampler, command->layout), true);
            seed.data[3] |= command->route == VT_ROUTE_SLOW ? ON_SIDE_RING >> 24 : 0;
            emit(seed.data, seed.size);
            vt_writer_release(&seed);
            if (!i)
                emit_on_lanes(emit, &sampler, command);
            vt_arena_reset(&sampler.arena);
        }
    }
    vt_arena_fini(&sampler.arena);
}
