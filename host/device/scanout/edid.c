/* An EDID 1.4 base block with the preferred mode, and DisplayID 1.3 blocks with the others. A base block has
 * room for few modes, and for none above 4095 pixels or 655 MHz. */
#include "host/device/scanout/edid.h"

#include <string.h>

#define BLOCK_SIZE 128u
#define DESCRIPTOR_SIZE 18u
#define DESCRIPTOR_TEXT_SIZE 13u
#define TIMING_SIZE 20u
#define TIMINGS_IN_BLOCK 5u
_Static_assert((VT_EDID_MAX_SIZE / BLOCK_SIZE - 1) * TIMINGS_IN_BLOCK >= VT_OUTPUT_MAX_MODES,
               "all modes fit");

/* No signal is made from the timings, so every mode has the same reduced blanking. */
enum {
    H_BLANK = 160,
    H_FRONT = 48,
    H_SYNC = 32,
    V_BLANK = 40,
    V_FRONT = 3,
    V_SYNC = 6
};

static void put(uint8_t *at, uint32_t value, size_t size)
{
    memcpy(at, &value, size);
}

/* Makes the `size` bytes add up to zero, through the last of them. */
static void seal(uint8_t *bytes, size_t size)
{
    unsigned sum = 0;
    for (size_t i = 0; i < size - 1; i++)
        sum += bytes[i];
    bytes[size - 1] = (uint8_t)(0 - sum);
}

/* In units of 10 kHz. */
static uint32_t clock_of(const struct vt_display_mode *mode)
{
    uint64_t pixels = (uint64_t)(mode->width + H_BLANK) * (mode->height + V_BLANK);
    return (uint32_t)VT_MAX(VT_MIN((pixels * mode->refresh + 5000000) / 10000000, 1U << 24), 1);
}

static bool fits_base_block(const struct vt_display_mode *mode)
{
    return mode->width < 4096 && mode->height < 4096 && clock_of(mode) <= UINT16_MAX;
}

static void write_detailed_timing(uint8_t *at, const struct vt_output *output)
{
    const struct vt_display_mode *mode = &output->modes[0];
    uint32_t width_mm = VT_MIN(output->width_mm, 4095);
    uint32_t height_mm = VT_MIN(output->height_mm, 4095);
    put(at, clock_of(mode), 2);
    at[2] = (uint8_t)mode->width;
    at[3] = H_BLANK;
    at[4] = (uint8_t)(mode->width >> 8 << 4);
    at[5] = (uint8_t)mode->height;
    at[6] = V_BLANK;
    at[7] = (uint8_t)(mode->height >> 8 << 4);
    at[8] = H_FRONT;
    at[9] = H_SYNC;
    at[10] = V_FRONT << 4 | V_SYNC;
    at[12] = (uint8_t)width_mm;
    at[13] = (uint8_t)height_mm;
    at[14] = (uint8_t)(width_mm >> 8 << 4 | height_mm >> 8);
    at[17] = 0x1a; /* separate digital syncs, the horizontal one positive */
}

static void write_name(uint8_t *at, const char *name)
{
    at[3] = 0xfc;
    uint8_t *text = at + DESCRIPTOR_SIZE - DESCRIPTOR_TEXT_SIZE;
    size_t length = strnlen(name, DESCRIPTOR_TEXT_SIZE + 1);
    /* Cut a long name between words, if it has any. */
    if (length > DESCRIPTOR_TEXT_SIZE) {
        const char *space = memrchr(name, ' ', length);
        length = space && space > name ? (size_t)(space - name) : DESCRIPTOR_TEXT_SIZE;
    }
    memset(text, ' ', DESCRIPTOR_TEXT_SIZE);
    for (size_t i = 0; i < length; i++)
        text[i] = name[i] >= ' ' && name[i] <= '~' ? (uint8_t)name[i] : '?';
    if (length < DESCRIPTOR_TEXT_SIZE)
        text[length] = '\n';
}

static void write_base_block(uint8_t *block, const struct vt_output *output, uint32_t scanout,
                             uint32_t extensions)
{
    static const uint8_t srgb_primaries[] = {0xee, 0x91, 0xa3, 0x54, 0x4c, 0x99, 0x26, 0x0f, 0x50, 0x54};
    const uint16_t maker = ('V' - '@') << 10 | ('T' - '@') << 5 | ('N' - '@');
    memset(block + 1, 0xff, 6);
    put(block + 8, __builtin_bswap16(maker), 2);
    put(block + 10, 1, 2);           /* product */
    put(block + 12, scanout + 1, 4); /* serial number, by which desktops tell monitors apart */
    block[17] = 2025 - 1990;
    block[18] = 1; /* version 1.4 */
    block[19] = 4;
    block[20] = 0xa0; /* digital, 8 bits a colour */
    if (output->width_mm && output->height_mm) {
        block[21] = (uint8_t)VT_MAX(VT_MIN((output->width_mm + 5) / 10, 255), 1);
        block[22] = (uint8_t)VT_MAX(VT_MIN((output->height_mm + 5) / 10, 255), 1);
    }
    block[23] = 120;  /* gamma 2.2 */
    block[24] = 0x06; /* sRGB, and the preferred mode is the native one */
    memcpy(block + 25, srgb_primaries, sizeof(srgb_primaries));
    memset(block + 38, 1, 16); /* no standard timings */

    uint8_t *descriptor = block + 54;
    if (output->mode_count && fits_base_block(&output->modes[0])) {
        write_detailed_timing(descriptor, output);
        descriptor += DESCRIPTOR_SIZE;
    }
    write_name(descriptor, output->name);
    for (descriptor += DESCRIPTOR_SIZE; descriptor < block + 126; descriptor += DESCRIPTOR_SIZE)
        descriptor[3] = 0x10; /* unused */
    block[126] = (uint8_t)extensions;
    seal(block, BLOCK_SIZE);
}

/* A type I timing, in which each figure is one less than its value. */
static void write_timing(uint8_t *at, const struct vt_display_mode *mode, bool preferred)
{
    const uint32_t figures[] = {mode->width,  H_BLANK, H_FRONT | 0x8000, H_SYNC,
                                mode->height, V_BLANK, V_FRONT,          V_SYNC};
    put(at, clock_of(mode) - 1, 3);
    at[3] = (preferred ? 0x80 : 0) | 0x08; /* the aspect ratio is not given */
    for (size_t i = 0; i < VT_COUNT(figures); i++)
        put(at + 4 + 2 * i, figures[i] - 1, 2);
}

static void write_extension(uint8_t *block, const struct vt_output *output, uint32_t first)
{
    uint32_t count = VT_MIN(output->mode_count - first, TIMINGS_IN_BLOCK);
    uint32_t payload = 3 + count * TIMING_SIZE;
    block[0] = 0x70; /* DisplayID */
    block[1] = 0x13;
    block[2] = (uint8_t)payload;
    block[3] = 0;    /* it only extends the base block */
    block[5] = 0x03; /* a data block of type I timings */
    block[6] = 1;
    block[7] = (uint8_t)(count * TIMING_SIZE);
    for (uint32_t i = 0; i < count; i++)
        write_timing(block + 8 + i * TIMING_SIZE, &output->modes[first + i], first + i == 0);
    seal(block + 1, 4 + payload + 1);
    seal(block, BLOCK_SIZE);
}

uint32_t vt_edid_write(uint8_t edid[VT_EDID_MAX_SIZE], const struct vt_output *output, uint32_t scanout)
{
    uint32_t extensions = 0;
    uint32_t first = output->mode_count && fits_base_block(&output->modes[0]) ? 1 : 0;
    for (; first < output->mode_count; first += TIMINGS_IN_BLOCK)
        write_extension(edid + ++extensions * BLOCK_SIZE, output, first);
    write_base_block(edid, output, scanout, extensions);
    return (extensions + 1) * BLOCK_SIZE;
}
