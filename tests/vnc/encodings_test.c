/* What libvncclient makes of each encoding, in each kind of pixel format. */
#include <rfb/rfbclient.h>
#include <stdlib.h>
#include <turbojpeg.h>

#include "tests/vnc/stage.h"

static const rfbPixelFormat formats[] = {
    {32, 24, false, true, 255, 255, 255, 16, 8, 0},  {32, 24, false, true, 255, 255, 255, 0, 8, 16},
    {32, 24, false, true, 255, 255, 255, 8, 16, 24}, {32, 30, false, true, 1023, 1023, 1023, 20, 10, 0},
    {16, 16, false, true, 31, 63, 31, 11, 5, 0},     {8, 8, false, true, 7, 7, 3, 0, 3, 6},
};

static struct stage *stage;

static void say_nothing(const char *format, ...)
{
}

static int start(void **state)
{
    rfbClientLog = say_nothing;
    stage = stage_start(vt_test_temp_path("vnc"), NULL);
    return 0;
}

static int stop(void **state)
{
    stage_stop(stage);
    return 0;
}

/* With a `quality` below 0, it asks for no JPEG. */
static rfbClient *call(const char *encoding, const rfbPixelFormat *format, int quality, bool takes_sizes)
{
    rfbClient *client = rfbGetClient(8, 3, 4);
    client->format = *format;
    client->appData.encodingsString = encoding;
    client->appData.enableJPEG = quality >= 0;
    client->appData.qualityLevel = quality;
    client->canHandleNewFBSize = takes_sizes;
    free(client->serverHost);
    client->serverHost = strdup(stage->path);
    vt_test_vnc_close(stage_watch(stage, 0));
    assert_true(rfbInitClient(client, NULL, NULL));
    return client;
}

static void hang_up(rfbClient *client)
{
    /* libvncclient 0.9.14 leaks its JPEG decoder. */
    if (client->tjhnd)
        tjDestroy(client->tjhnd);
    client->tjhnd = NULL;
    free(client->frameBuffer);
    rfbClientCleanup(client);
}

/* The mean difference of its channels from the picture's, in the format's own steps. */
static double measure_error(const rfbClient *client)
{
    const rfbPixelFormat *format = &client->format;
    const uint32_t most[] = {format->blueMax, format->greenMax, format->redMax};
    const uint32_t shifts[] = {format->blueShift, format->greenShift, format->redShift};
    const size_t size = format->bitsPerPixel / 8, count = (size_t)client->width * client->height;
    double sum = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t x = i % client->width, y = i / client->width, pixel = 0;
        bool is_inside = x < stage->plane.extent.width && y < stage->plane.extent.height;
        uint32_t xrgb = is_inside ? vt_pattern_pixel(stage->pattern, x, y) : 0;
        memcpy(&pixel, client->frameBuffer + i * size, size);
        for (size_t j = 0; j < 3; j++)
            sum += abs((int)(pixel >> shifts[j] & most[j]) -
                       (int)((xrgb >> 8 * j & 0xff) * (most[j] + 1) / 256));
    }
    return sum / 3 / (double)count;
}

/* It asks for the next update after each, so a wrong picture ends in silence. */
static void await_picture(rfbClient *client, double tolerance)
{
    bool is_right = false;
    while (!is_right) {
        assert_true(client->buffered || WaitForMessage(client, VT_TEST_TIMEOUT * 1000000u) > 0);
        assert_true(HandleRFBServerMessage(client));
        is_right = (!client->canHandleNewFBSize || client->width == (int)stage->plane.extent.width) &&
                   measure_error(client) <= tolerance;
    }
}

static void each_encoding_is_exact_in_each_format(void **state)
{
    const char *const encodings[] = {"raw", "tight", "zrle"};
    for (size_t i = 0; i < VT_COUNT(encodings) * VT_COUNT(formats); i++) {
        rfbClient *client = call(encodings[i % 3], &formats[i / 3], -1, true);
        await_picture(client, 0);
        stage_show(stage, (struct vt_pattern){stage->pattern.seed + 1, 100});
        await_picture(client, 0);
        hang_up(client);
    }
}

/* Each zlib stream has to go on where it stood. */
static void a_viewer_may_change_its_encoding(void **state)
{
    rfbClient *client = call("zrle", &formats[0], -1, true);
    for (int i = 0; i < 5; i++) {
        await_picture(client, 0);
        client->appData.encodingsString = i % 2 ? "zrle" : "tight";
        assert_true(SetFormatAndEncodings(client));
        stage_show(stage, (struct vt_pattern){stage->pattern.seed + 1});
    }
    hang_up(client);
}

/* ZRLE sends the black beyond a smaller picture as runs. */
static void wide_pictures_and_plain_areas_arrive(void **state)
{
    for (int i = 0; i < 2; i++) {
        stage_set_mode(stage, (VkExtent2D){1280, 720});
        rfbClient *client = call(i ? "zrle" : "tight", &formats[0], -1, false);
        await_picture(client, 0);
        stage_set_mode(stage, (VkExtent2D){800, 600});
        await_picture(client, 0);
        hang_up(client);
    }
    stage_set_mode(stage, STAGE_EXTENT);
}

/* Tight compresses no rectangle of under 12 bytes. */
static void a_few_pixels_arrive(void **state)
{
    rfbClient *client = call("tight", &formats[0], -1, true);
    await_picture(client, 0);
    for (int width = 1; width <= 5; width++) {
        memset(client->frameBuffer, 0, 4 * (size_t)width);
        assert_true(SendFramebufferUpdateRequest(client, 0, 0, width, 1, false));
        await_picture(client, 0);
    }
    hang_up(client);
}

static void the_best_jpeg_is_close_but_not_exact(void **state)
{
    rfbClient *client = call("tight", &formats[1], 9, true);
    await_picture(client, 1);
    assert_true(measure_error(client) > 0);
    hang_up(client);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_encoding_is_exact_in_each_format),
        cmocka_unit_test(a_viewer_may_change_its_encoding),
        cmocka_unit_test(wide_pictures_and_plain_areas_arrive),
        cmocka_unit_test(a_few_pixels_arrive),
        cmocka_unit_test(the_best_jpeg_is_close_but_not_exact),
    };
    return cmocka_run_group_tests(tests, start, stop);
}
