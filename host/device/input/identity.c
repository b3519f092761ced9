/* What each input device tells the guest's driver about itself. udev and libinput classify it by this. */
#include "host/device/input/identity.h"

#include "host/ipc/input.h"
#include "protocol/util/util.h"

#define KEYBOARD (1u << VT_INPUT_DEVICE_KEYBOARD)
#define TABLET (1u << VT_INPUT_DEVICE_TABLET)
#define MOUSE (1u << VT_INPUT_DEVICE_MOUSE)
#define TOUCH (1u << VT_INPUT_DEVICE_TOUCH)

static const char *const names[VT_INPUT_DEVICE_COUNT] = {
    [VT_INPUT_DEVICE_KEYBOARD] = "Vitrine Keyboard",
    [VT_INPUT_DEVICE_TABLET] = "Vitrine Tablet",
    [VT_INPUT_DEVICE_MOUSE] = "Vitrine Mouse",
    [VT_INPUT_DEVICE_TOUCH] = "Vitrine Touchscreen",
};

/* Axes with a mouse's buttons make a mouse. A pen or BTN_TOOL_FINGER would make a drawing tablet or a touch
 * pad. */
static const struct code_range {
    unsigned devices;
    uint16_t type;
    uint16_t first;
    uint16_t last;
    uint32_t maximum; /* of an absolute axis */
} ranges[] = {
    {KEYBOARD, EV_KEY, KEY_ESC, VT_INPUT_LAST_KEY},
    {KEYBOARD, EV_LED, LED_NUML, LED_KANA},
    {KEYBOARD, EV_REP, REP_DELAY, REP_PERIOD},
    {TABLET | MOUSE, EV_KEY, BTN_LEFT, BTN_TASK},
    {TABLET | MOUSE, EV_REL, REL_HWHEEL, REL_HWHEEL},
    {TABLET | MOUSE, EV_REL, REL_WHEEL, REL_WHEEL},
    {TABLET | MOUSE, EV_REL, REL_WHEEL_HI_RES, REL_HWHEEL_HI_RES},
    {MOUSE, EV_REL, REL_X, REL_Y},
    {TABLET | TOUCH, EV_ABS, ABS_X, ABS_Y, VT_INPUT_PLACE_MAX},
    {TOUCH, EV_KEY, BTN_TOUCH, BTN_TOUCH},
    {TOUCH, EV_ABS, ABS_MT_SLOT, ABS_MT_SLOT, VT_INPUT_MAX_FINGERS - 1},
    {TOUCH, EV_ABS, ABS_MT_POSITION_X, ABS_MT_POSITION_Y, VT_INPUT_PLACE_MAX},
    {TOUCH, EV_ABS, ABS_MT_TRACKING_ID, ABS_MT_TRACKING_ID, VT_INPUT_LAST_TRACKING_ID},
};

static void set_bit(struct virtio_input_config *config, unsigned bit)
{
    config->u.bitmap[bit / 8] |= (uint8_t)(1u << bit % 8);
    config->size = (uint8_t)VT_MAX(config->size, bit / 8 + 1);
}

static void list_codes(enum vt_input_kind kind, struct virtio_input_config *config)
{
    for (const struct code_range *range = ranges; range < ranges + VT_COUNT(ranges); range++) {
        if (!(range->devices & (1u << kind)) || range->type != config->subsel)
            continue;
        for (unsigned code = range->first; code <= range->last; code++)
            set_bit(config, code);
    }
}

static void describe_axis(enum vt_input_kind kind, struct virtio_input_config *config)
{
    for (const struct code_range *range = ranges; range < ranges + VT_COUNT(ranges); range++) {
        if ((range->devices & (1u << kind)) && range->type == EV_ABS && config->subsel >= range->first &&
            config->subsel <= range->last) {
            config->u.abs.max = range->maximum;
            config->size = sizeof(config->u.abs);
        }
    }
}

void vt_input_device_identify(enum vt_input_kind kind, struct virtio_input_config *config)
{
    if (config->select == VIRTIO_INPUT_CFG_EV_BITS)
        list_codes(kind, config);
    if (config->select == VIRTIO_INPUT_CFG_ABS_INFO)
        describe_axis(kind, config);
    if (config->subsel)
        return;
    if (config->select == VIRTIO_INPUT_CFG_ID_NAME) {
        config->size = (uint8_t)strlen(names[kind]);
        memcpy(config->u.string, names[kind], config->size);
    }
    if (config->select == VIRTIO_INPUT_CFG_ID_DEVIDS) {
        /* The project has no vendor's number. */
        config->u.ids =
            (struct virtio_input_devids){.bustype = BUS_VIRTUAL, .product = kind + 1, .version = 1};
        config->size = sizeof(config->u.ids);
    }
    if (config->select == VIRTIO_INPUT_CFG_PROP_BITS && kind == VT_INPUT_DEVICE_TOUCH)
        set_bit(config, INPUT_PROP_DIRECT);
}
