/* A test's side of the scripted host driver. */
#include "tests/display/scripted.h"

#include <stdio.h>
#include <unistd.h>

struct vt_script vt_script_default(void)
{
    const struct vt_script_surface surface = {
        .min_image_count = 2,
        .format_count = 2,
        .formats = {{VK_FORMAT_B8G8R8A8_UNORM}, {VK_FORMAT_B8G8R8A8_SRGB}},
        .present_mode_count = 2,
        .present_modes = {{VK_PRESENT_MODE_FIFO_KHR, 1, {VK_PRESENT_MODE_FIFO_KHR}},
                          {VK_PRESENT_MODE_MAILBOX_KHR, 1, {VK_PRESENT_MODE_MAILBOX_KHR}}},
    };
    struct vt_script script = {.probe = surface, .monitor = surface};
    for (uint32_t i = 0; i < VT_SCRIPT_MAX_MONITORS; i++) {
        script.monitors[i] = (struct vt_script_monitor){.width_mm = 520 + i, .height_mm = 290 + i};
        snprintf(script.monitors[i].name, sizeof(script.monitors[i].name), "Scripted monitor %u", i);
    }
    return script;
}

static void write_bytes(const char *path, const void *bytes, size_t size)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
}

struct vt_test_script *vt_test_script_create(void)
{
    struct vt_test_script *driver = vt_test_alloc(sizeof(*driver));
    driver->script = vt_script_default();
    driver->folder = vt_test_temp_dir();
    driver->manifest = vt_test_format("%s/scripted_icd.json", driver->folder);
    driver->flags = vt_test_join(VT_ARGS("--sandbox-allow", driver->folder), NULL);

    /* A copy of its own, since the library finds the script by its own path. */
    size_t size;
    const char *bytes = vt_test_read_file(vt_test_build_path("tests/display/driver/libscripted.so"), &size);
    const char *library = vt_test_format("%s/libscripted.so", driver->folder);
    write_bytes(library, bytes, size);
    vt_test_write_file(driver->manifest,
                       vt_test_format("{\"file_format_version\": \"1.0.0\", \"ICD\": "
                                      "{\"library_path\": \"%s\", \"api_version\": \"1.3.0\"}}",
                                      library));
    vt_test_script_apply(driver);
    return driver;
}

void vt_test_script_apply(const struct vt_test_script *driver)
{
    const char *draft = vt_test_format("%s/draft", driver->folder);
    write_bytes(draft, &driver->script, sizeof(driver->script));
    assert_int_equal(rename(draft, vt_test_format("%s/" VT_SCRIPT_FILE, driver->folder)), 0);
}

struct vt_test_image *vt_test_script_capture(const struct vt_test_script *driver, uint32_t monitor,
                                             struct vt_script_frame *frame)
{
    FILE *file = fopen(vt_test_format("%s/" VT_FRAME_FILE, driver->folder, monitor), "re");
    if (!file)
        return NULL;
    struct vt_script_frame head;
    assert_int_equal(fread(&head, sizeof(head), 1, file), 1);
    struct vt_test_image *image = vt_test_image_create(head.mode.width, head.mode.height);
    assert_int_equal(fread(image->pixels, (size_t)image->width * 4, image->height, file), image->height);
    fclose(file);
    if (frame)
        *frame = head;
    return image;
}

struct vt_test_script *vt_test_script_create_hdr(void)
{
    const VkPresentModeKHR fifo = VK_PRESENT_MODE_FIFO_KHR;
    const VkPresentModeKHR mailbox = VK_PRESENT_MODE_MAILBOX_KHR;
    const VkPresentModeKHR immediate = VK_PRESENT_MODE_IMMEDIATE_KHR;
    struct vt_test_script *driver = vt_test_script_create();
    driver->script.quirks = VT_SCRIPT_FEATURES;
    driver->script.monitor = (struct vt_script_surface){
        .min_image_count = 2,
        .format_count = 9,
        .formats = {{VK_FORMAT_A2B10G10R10_UNORM_PACK32, VK_COLOR_SPACE_HDR10_ST2084_EXT},
                    {VK_FORMAT_B8G8R8A8_SRGB},
                    {VK_FORMAT_R16G16B16A16_SFLOAT, VK_COLOR_SPACE_EXTENDED_SRGB_LINEAR_EXT},
                    {VK_FORMAT_B8G8R8A8_UNORM},
                    {VK_FORMAT_A2R10G10B10_UNORM_PACK32, VK_COLOR_SPACE_DISPLAY_P3_NONLINEAR_EXT},
                    {VK_FORMAT_B8G8R8A8_UNORM, VK_COLOR_SPACE_DISPLAY_P3_NONLINEAR_EXT},
                    {VK_FORMAT_A2B10G10R10_UNORM_PACK32},
                    {VK_FORMAT_R16G16B16A16_UNORM, VK_COLOR_SPACE_HDR10_HLG_EXT},
                    {VK_FORMAT_R5G6B5_UNORM_PACK16}},
        .present_mode_count = 3,
        .present_modes = {{fifo, 2, {fifo, mailbox}},
                          {mailbox, 2, {mailbox, fifo}},
                          {immediate, 1, {immediate}}},
    };
    for (size_t i = 0; i < 2; i++) {
        static const struct vt_display_mode modes[] = {
            {96, 64, 60000}, {96, 64, 48000}, {96, 64, 59940}, {96, 64, 144000}};
        driver->script.monitors[i].mode_count = VT_COUNT(modes);
        memcpy(driver->script.monitors[i].modes, modes, sizeof(modes));
    }
    vt_test_script_apply(driver);
    return driver;
}

const struct vt_script_present *vt_test_script_log(const struct vt_test_script *driver, uint32_t monitor,
                                                   size_t *count)
{
    const char *path = vt_test_format("%s/" VT_LOG_FILE, driver->folder, monitor);
    size_t size = 0;
    const void *bytes = access(path, F_OK) ? "" : vt_test_read_file(path, &size);
    *count = size / sizeof(struct vt_script_present);
    return memcpy(vt_test_alloc(size + 1), bytes, size);
}
