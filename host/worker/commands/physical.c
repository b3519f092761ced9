/* The host's GPU as the guest's physical device. */
#include "host/worker/commands/physical.h"

#include "host/worker/core/call.h"
#include "protocol/device_features.h"

/* The spare has the first GPU, and an instance without the names by which a driver chooses workarounds. */
static bool open_driver(struct vt_worker *worker, const VkApplicationInfo *application,
                        struct vt_error *error)
{
    if (worker->driver.instance && worker->probe == worker->start.findings->gpus &&
        (!application || (!application->pApplicationName && !application->pEngineName)))
        return true;
    /* It goes last, so that the driver stays loaded. */
    struct vt_driver spare = worker->driver;
    bool is_open = vt_worker_load_driver(worker, application, error);
    vt_driver_fini(&spare);
    return is_open;
}

static void read_extension_limits(struct vt_worker *worker)
{
    VkPhysicalDeviceTransformFeedbackPropertiesEXT feedback = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_TRANSFORM_FEEDBACK_PROPERTIES_EXT};
    VkPhysicalDeviceDiscardRectanglePropertiesEXT discard = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DISCARD_RECTANGLE_PROPERTIES_EXT, &feedback};
    VkPhysicalDeviceDescriptorBufferPropertiesEXT descriptors = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_PROPERTIES_EXT, &discard};
    VkPhysicalDeviceCustomBorderColorPropertiesEXT borders = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_CUSTOM_BORDER_COLOR_PROPERTIES_EXT, &descriptors};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &borders};
#ifdef VK_EXT_descriptor_heap
    VkPhysicalDeviceDescriptorHeapPropertiesEXT heaps = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_PROPERTIES_EXT};
    if (vt_has_extension(worker->extensions, worker->extension_count, VK_EXT_DESCRIPTOR_HEAP_EXTENSION_NAME))
        feedback.pNext = &heaps;
#endif
    VT_DRIVER_PROC(&worker->driver, vkGetPhysicalDeviceProperties2)(worker->driver.physical, &properties);
    worker->max_feedback_buffers = feedback.maxTransformFeedbackBuffers;
    worker->max_discard_rectangles = discard.maxDiscardRectangles;
    worker->max_descriptor_buffers = descriptors.maxDescriptorBufferBindings;
    worker->max_border_colors = borders.maxCustomBorderColorSamplers;
#ifdef VK_EXT_descriptor_heap
    worker->max_push_data = heaps.maxPushDataSize;
#endif
}

static void read_memory(struct vt_worker *worker)
{
    const struct vt_limits *limits = &worker->start.config->limits;
    VkPhysicalDeviceMemoryProperties host, *guest = &worker->types.guest;
    VT_DRIVER_PROC(&worker->driver, vkGetPhysicalDeviceMemoryProperties)(worker->driver.physical, &host);
    vt_memory_types_init(&worker->types, &host, worker->probe->importable_types);
    worker->narrows_external = !vt_memory_types_offer_video(&worker->types, ~worker->probe->barred_types);
    vt_heaps_init(&worker->heaps, guest, VT_MIN(limits->device_memory, limits->shared_memory));
    vt_heaps_limit(&worker->heaps, guest, false, limits->device_memory);
    vt_heaps_limit(&worker->heaps, guest, true, limits->shared_memory);
}

static void hide_extension(struct vt_worker *worker, const char *name)
{
    worker->extension_count = vt_remove_extension(worker->extensions, worker->extension_count, name);
}

/* An extension whose memory a program must map is of no use where a guest's pages cannot be that memory. */
static void read_extensions(struct vt_worker *worker)
{
    worker->extensions = vt_driver_list_extensions(&worker->driver, &worker->extension_count);
    worker->extension_count = vt_extensions_narrow(worker->extensions, worker->extension_count);
    if (!worker->probe->maps_descriptor_buffers)
        hide_extension(worker, VK_EXT_DESCRIPTOR_BUFFER_EXTENSION_NAME);
    if (!worker->probe->maps_descriptor_heaps)
        hide_extension(worker, "VK_EXT_descriptor_heap");
    /* An import keeps the GPU's caches, whichever type it is given. */
    hide_extension(worker, VK_AMD_DEVICE_COHERENT_MEMORY_EXTENSION_NAME);
}

void vt_run_ChooseGpu(struct vt_call *call, struct vt_args_ChooseGpu *args)
{
    const struct vt_findings *findings = call->worker->start.findings;
    if (args->index > findings->further_count)
        vt_call_fail(call, "the host serves no GPU %u", args->index);
    else
        call->worker->probe = &findings->gpus[args->index];
}

void vt_run_Open(struct vt_call *call, struct vt_args_Open *args)
{
    struct vt_worker *worker = call->worker;
    struct vt_driver *driver = &worker->driver;
    struct vt_error error;
    if (!open_driver(worker, args->pApplicationInfo, &error)) {
        vt_worker_fail(worker, "%s", error.text);
        return;
    }
    worker->api_version = VT_MIN(driver->properties.apiVersion, VT_API_VERSION);
    read_extensions(worker);
    vt_worker_load_procs(worker, worker->procs, VT_LEVEL_PHYSICAL, worker->extensions,
                         worker->extension_count, NULL);

    worker->get_external_buffer_properties =
        VT_DRIVER_PROC(driver, vkGetPhysicalDeviceExternalBufferProperties);

    read_extension_limits(worker);
    read_memory(worker);

    _Static_assert(VT_OPCODE_LIMIT <= 8 * sizeof(args->pInfo->opcodes), "every opcode has its bit");
    for (uint32_t opcode = 0; opcode < VT_OPCODE_LIMIT; opcode++)
        args->pInfo->opcodes[opcode / 8] |= (uint8_t)((vt_commands[opcode].name != NULL) << opcode % 8);
    *args->pPhysicalDevice = driver->physical;
    worker->is_open = true;
}

void vt_run_EnumerateDeviceExtensionProperties(struct vt_call *call,
                                               struct vt_args_EnumerateDeviceExtensionProperties *args)
{
    if (args->pProperties)
        memcpy(args->pProperties, call->worker->extensions,
               *args->pPropertyCount * sizeof(*args->pProperties));
    else
        *args->pPropertyCount = call->worker->extension_count;
}

void vt_run_GetPhysicalDeviceProperties2(struct vt_call *call,
                                         struct vt_args_GetPhysicalDeviceProperties2 *args)
{
    vt_call_driver(call, args);
    args->pProperties->properties.apiVersion = call->worker->api_version;
}

/* Those of the extensions that read_extensions() hides. */
static void hide_features(const struct vt_worker *worker, void *chain)
{
    if (!worker->probe->maps_descriptor_buffers)
        vt_features_set(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_BUFFER_FEATURES_EXT, false);
#ifdef VK_EXT_descriptor_heap
    if (!worker->probe->maps_descriptor_heaps)
        vt_features_set(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_DESCRIPTOR_HEAP_FEATURES_EXT, false);
#endif
    vt_features_set(chain, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_COHERENT_MEMORY_FEATURES_AMD, false);
}

void vt_run_GetPhysicalDeviceFeatures2(struct vt_call *call, struct vt_args_GetPhysicalDeviceFeatures2 *args)
{
    vt_call_driver(call, args);
    hide_features(call->worker, args->pFeatures->pNext);
}

static bool offers(const struct vt_worker *worker, const struct vt_feature_struct *kind)
{
    for (const struct vt_provider *it = kind->providers; it->name; it++) {
        if (it->extension ? vt_has_extension(worker->extensions, worker->extension_count, it->extension)
                          : it->version <= worker->api_version)
            return true;
    }
    return false;
}

/* Not every driver checks all its features: SwiftShader does not. But a structure of an extension that the
 * device lacks is the driver's to bear or refuse, as it would be without Vitrine. */
static void query_features(const void *data, const struct vt_feature_struct *kind,
                           VkPhysicalDeviceFeatures2 *features)
{
    const struct vt_worker *worker = data;
    if (offers(worker, kind))
        VT_DRIVER_PROC(&worker->driver, vkGetPhysicalDeviceFeatures2)(worker->driver.physical, features);
    hide_features(worker, features->pNext);
}

bool vt_physical_has_features(const struct vt_worker *worker, const VkDeviceCreateInfo *info)
{
    return vt_features_are_present(info, query_features, worker);
}

void vt_run_GetPhysicalDeviceMemoryProperties2(struct vt_call *call,
                                               struct vt_args_GetPhysicalDeviceMemoryProperties2 *args)
{
    vt_call_driver(call, args);
    const struct vt_worker *worker = call->worker;
    args->pMemoryProperties->memoryProperties = worker->types.guest;
    VkPhysicalDeviceMemoryBudgetPropertiesEXT *budget = vt_find_struct(
        args->pMemoryProperties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_MEMORY_BUDGET_PROPERTIES_EXT);
    if (budget)
        vt_heaps_correct_budget(&worker->heaps, &worker->types.guest, false,
                                vt_account_room(worker->start.account, VT_QUOTA_DEVICE_MEMORY), budget);
}
