/* A viewer's pointer, as the guest's absolute one. */
#include "host/vnc/input/input.h"

/* By their bits in RFB's mask. A wheel's step is the press of a button. */
static const struct {
    uint16_t code;
    struct vt_input_delta wheel;
} buttons_by_bit[] = {
    {BTN_LEFT},
    {BTN_MIDDLE},
    {BTN_RIGHT},
    {.wheel = {0, VT_INPUT_WHEEL_STEP}},
    {.wheel = {0, -VT_INPUT_WHEEL_STEP}},
    {.wheel = {-VT_INPUT_WHEEL_STEP, 0}},
    {.wheel = {VT_INPUT_WHEEL_STEP, 0}},
    {BTN_SIDE},
};

static void set_buttons(struct vt_vnc_pointer *pointer, struct vt_vnc_seat *seat, uint8_t buttons)
{
    for (size_t bit = 0; bit < VT_COUNT(buttons_by_bit); bit++) {
        bool down = buttons >> bit & 1;
        if (down == (pointer->buttons >> bit & 1))
            continue;
        if (buttons_by_bit[bit].code)
            vt_vnc_seat_hold(seat, VT_INPUT_BUTTON, buttons_by_bit[bit].code, down);
        else if (down)
            vt_vnc_device_send(seat->device,
                               &(struct vt_input_event){VT_INPUT_WHEEL, .delta = buttons_by_bit[bit].wheel});
    }
    pointer->buttons = buttons;
}

/* The middle of the pixel, which any rounding in the guest leaves in it. */
static uint32_t place_of(uint32_t pixel, uint32_t extent)
{
    return (uint32_t)((2 * (uint64_t)VT_MIN(pixel, extent - 1) + 1) * (VT_INPUT_PLACE_MAX + 1) / extent / 2);
}

void vt_vnc_pointer_take(struct vt_vnc_pointer *pointer, struct vt_vnc_seat *seat, uint32_t x, uint32_t y,
                         uint8_t buttons)
{
    struct vt_vnc_device *device = seat->device;
    const struct vt_input_place place = {device->scanout, place_of(x, device->size.width),
                                         place_of(y, device->size.height)};
    vt_vnc_device_send(device, &(struct vt_input_event){VT_INPUT_PLACE, .place = place});
    set_buttons(pointer, seat, buttons);
}

void vt_vnc_pointer_release(struct vt_vnc_pointer *pointer, struct vt_vnc_seat *seat)
{
    set_buttons(pointer, seat, 0);
}
