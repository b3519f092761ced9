/* The table of quirks, and the variable that amends it. */
#include <stdlib.h>
#include <string.h>

#include "protocol/quirks.h"
#include "tests/support/servers.h"

#define LAST_QUIRK VT_QUIRK_SUBMIT_BEFORE_QUERIES

static const VkPhysicalDeviceProperties gpu = {.vendorID = 0x1002,
                                               .deviceType = VK_PHYSICAL_DEVICE_TYPE_DISCRETE_GPU};
static const VkPhysicalDeviceProperties lavapipe = {.vendorID = VK_VENDOR_ID_MESA,
                                                    .deviceType = VK_PHYSICAL_DEVICE_TYPE_CPU};

static uint32_t choose(const VkPhysicalDeviceProperties *device, const char *engine, const char *variable)
{
    const VkApplicationInfo application = {VK_STRUCTURE_TYPE_APPLICATION_INFO, .pEngineName = engine};
    struct vt_error error;
    uint32_t quirks;
    setenv("VITRINE_QUIRKS", variable, true);
    assert_true(vt_quirks_choose(device, &application, &quirks, &error));
    return quirks;
}

static void only_what_is_special_has_any(void **state)
{
    assert_int_equal(choose(&gpu, NULL, ""), 0);
    assert_int_equal(choose(&gpu, "libavutil", ""), 0);
    assert_int_equal(choose(&gpu, "wlroots", ""), VT_QUIRK_IMPLICIT_MODIFIER);
    assert_int_equal(choose(&gpu, "DXVK", ""), VT_QUIRK_NO_DESCRIPTOR_BUFFERS | VT_QUIRK_NO_DESCRIPTOR_HEAPS);
    assert_int_equal(choose(&lavapipe, "DXVK", ""),
                     choose(&lavapipe, NULL, "") | VT_QUIRK_NO_DESCRIPTOR_HEAPS);
}

static void the_variable_turns_each_on_and_off(void **state)
{
    const uint32_t usual = choose(&lavapipe, "wlroots", "");
    for (uint32_t quirk = 1; quirk <= LAST_QUIRK; quirk <<= 1) {
        const char *name = vt_quirk_name(quirk);
        assert_int_equal(choose(&gpu, NULL, name), quirk);
        assert_int_equal(choose(&gpu, NULL, vt_test_format("-%s, +%s\r\n", name, name)), quirk);
        assert_int_equal(choose(&lavapipe, "wlroots", vt_test_format("%s,-%s", name, name)), usual & ~quirk);
    }
}

static const char *report_with(const char *variable, const char **errors)
{
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, NULL);
    const char *const *env = VT_ARGS(vt_test_format("VITRINE_QUIRKS=%s", variable), "VITRINE_DEBUG=quirks");
    struct vt_test_process *info = vt_test_run(VT_ARGS("vulkaninfo"), vt_test_join(host->env, env));
    vt_test_assert_status(info, 0);
    vt_test_host_stop(host);
    *errors = vt_test_err(info);
    return vt_test_out(info);
}

static void the_driver_heeds_it_and_names_an_unknown_entry(void **state)
{
    const char *errors;
    assert_null(strstr(report_with("", &errors), "VK_EXT_external_memory_host"));
    vt_test_assert_contains(errors, "vitrine: quirk: draw_in_place\n");
    vt_test_assert_contains(report_with("nonsense,host_pointers,-draw_in_place", &errors),
                            "VK_EXT_external_memory_host");
    vt_test_assert_contains(errors, "VITRINE_QUIRKS has the unknown name 'nonsense'");
    assert_null(strstr(errors, "draw_in_place"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_driver_heeds_it_and_names_an_unknown_entry),
        cmocka_unit_test(only_what_is_special_has_any),
        cmocka_unit_test(the_variable_turns_each_on_and_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
