/* Every command that vk.xml lists for what is advertised resolves, and no other does.
 * The loader answers for any command that it knows, so these cases ask the ICD itself. */
#include <dlfcn.h>
#include <vulkan/vk_icd.h>

#include "tests/render/client/support/client.h"
#include "tests/render/client/support/registry.h"

#define MAX_EXTENSIONS 512u
#define ICD_PROC(icd, name) ((PFN_##name)(icd)->get_proc((icd)->instance, #name))

struct icd {
    void *library;
    PFN_vkGetInstanceProcAddr get_proc;
    VkInstance instance;
    VkDevice device;
    uint32_t version;
    VkExtensionProperties offered[MAX_EXTENSIONS];
    const char *enabled[MAX_EXTENSIONS + 1]; /* the instance's extensions, then the device's */
};

static void create_instance(struct icd *icd, uint32_t count)
{
    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = icd->version};
    const VkInstanceCreateInfo info = {
        VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, NULL, 0, &application, 0, NULL, count, icd->enabled};
    VT_CHECK(ICD_PROC(icd, vkCreateInstance)(&info, NULL, &icd->instance));
}

static void enable(struct icd *icd, uint32_t first, uint32_t count)
{
    for (uint32_t i = first; i < first + count; i++)
        icd->enabled[i] = icd->offered[i].extensionName;
}

/* With every extension or with none. The loader has already agreed on an interface with the library. */
static struct icd *icd_create(const struct vt_gpu *gpu, bool all_extensions)
{
    struct icd *icd = vt_test_alloc(sizeof(*icd));
    Dl_info symbol;
    assert_true(dladdr((void *)vt_gpu_device_proc(gpu, "vkCmdDraw"), &symbol));
    icd->library = dlopen(symbol.dli_fname, RTLD_NOW | RTLD_NOLOAD);
    assert_non_null(icd->library);
    icd->get_proc = (PFN_vkGetInstanceProcAddr)dlsym(icd->library, "vk_icdGetInstanceProcAddr");
    assert_non_null(icd->get_proc);
    icd->version = gpu->properties.apiVersion;

    uint32_t first = all_extensions ? MAX_EXTENSIONS : 0;
    if (all_extensions)
        VT_CHECK(ICD_PROC(icd, vkEnumerateInstanceExtensionProperties)(NULL, &first, icd->offered));
    enable(icd, 0, first);
    create_instance(icd, first);

    VkPhysicalDevice physical = VK_NULL_HANDLE;
    VT_CHECK(ICD_PROC(icd, vkEnumeratePhysicalDevices)(icd->instance, &(uint32_t){1}, &physical));
    uint32_t count = all_extensions ? MAX_EXTENSIONS - first : 0;
    if (all_extensions)
        VT_CHECK(ICD_PROC(icd, vkEnumerateDeviceExtensionProperties)(physical, NULL, &count,
                                                                     &icd->offered[first]));
    enable(icd, first, count);

    const float priority = 1;
    const VkDeviceQueueCreateInfo queue = {
        VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, NULL, 0, gpu->family, 1, &priority};
    const VkDeviceCreateInfo info = {
        VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, NULL, 0, 1, &queue, 0, NULL, count, &icd->enabled[first]};
    VT_CHECK(ICD_PROC(icd, vkCreateDevice)(physical, &info, NULL, &icd->device));
    return icd;
}

static void icd_destroy(struct icd *icd)
{
    ICD_PROC(icd, vkDestroyDevice)(icd->device, NULL);
    ICD_PROC(icd, vkDestroyInstance)(icd->instance, NULL);
    dlclose(icd->library);
}

static bool is_required(const struct icd *icd, const struct registry_command *command)
{
    for (const char *const *need = command->needs; *need; need++) {
        if (!registry_version_within(*need, icd->version) && !is_listed(icd->enabled, *need))
            return false;
    }
    return true;
}

static bool resolves(const struct icd *icd, const struct registry_command *command)
{
    if (command->level == REGISTRY_DEVICE)
        return ICD_PROC(icd, vkGetDeviceProcAddr)(icd->device, command->name) != NULL;
    return icd->get_proc(command->level == REGISTRY_GLOBAL ? VK_NULL_HANDLE : icd->instance, command->name) !=
           NULL;
}

static void every_advertised_command_resolves(const struct vt_gpu *gpu)
{
    /* Layers are the loader's business. */
    static const char *const optional[] = {"vkEnumerateInstanceLayerProperties",
                                           "vkEnumerateDeviceLayerProperties", NULL};
    struct icd *icd = icd_create(gpu, true);
    uint32_t core = 0;
    uint32_t all = 0;
    uint32_t missing = 0;
    for (const struct registry_command *command = registry_commands; command->name; command++) {
        if (!is_required(icd, command))
            continue;
        all++;
        core += registry_version_within(command->needs[0], VK_API_VERSION_1_3);
        if (!resolves(icd, command) && !is_listed(optional, command->name)) {
            print_error("%s, of %s, does not resolve\n", command->name, command->needs[0]);
            missing++;
        }
    }
    print_message("looked up %u commands of Vulkan 1.0 to 1.3, and %u more\n", core, all - core);
    icd_destroy(icd);
    assert_int_equal(core, 215);
    assert_int_equal(missing, 0);
}

static void commands_of_disabled_extensions_do_not_resolve(const struct vt_gpu *gpu)
{
    struct icd *icd = icd_create(gpu, false);
    uint32_t tried = 0;
    for (const struct registry_command *command = registry_commands; command->name; command++) {
        if (command->level != REGISTRY_DEVICE || registry_version_within(command->needs[0], UINT32_MAX))
            continue;
        tried++;
        if (resolves(icd, command))
            VT_TEST_FAIL("%s resolves, though %s is not enabled", command->name, command->needs[0]);
    }
    assert_null(ICD_PROC(icd, vkGetDeviceProcAddr)(icd->device, "vkCreateDevice"));
    assert_null(icd->get_proc(icd->instance, "vkNoSuchCommand"));
    icd_destroy(icd);
    assert_true(tried > 200);
}

const struct render_case entry_points_cases[] = {
    RENDER_CASE(every_advertised_command_resolves, NULL),
    RENDER_CASE(commands_of_disabled_extensions_do_not_resolve, NULL),
    {NULL},
};
