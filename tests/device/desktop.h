/* What the device's VM tests share: guest programs, desktops, and looking for a window on a screen. */
#pragma once

#include "tests/device/guest/pictures.h"
#include "tests/support/vm.h"

/* Starts vulkan_guest with these arguments. */
struct vt_test_process *vt_guest_start(struct vt_test_vm *vm, const char *arguments);
/* Sends it SIGTERM, and fails the case unless it then ends well. */
void vt_guest_finish(struct vt_test_process *program);
/* Waits until "vulkan_guest render" has drawn and checked more frames. */
void vt_guest_await_frames(struct vt_test_process *renderer);

/* Xorg's modesetting driver as display :0, with more lines for its Device section and more flags. */
struct vt_test_process *vt_guest_start_xorg(struct vt_test_vm *vm, const char *device_lines,
                                            const char *flags);
/* Weston on KMS, with its OpenGL renderer and a plain background. */
struct vt_test_process *vt_guest_start_weston(struct vt_test_vm *vm, const char *socket);

/* Whether every pixel of "vulkan_guest window" is somewhere on the screen. Releases the screen. */
bool vt_shows_guest_window(struct vt_test_image *screen);
/* Likewise for a scanout, which must show a desktop around it. */
bool vt_shows_window_on_desktop(struct vt_test_vm *vm, unsigned scanout);

/* What vitrine-host's processes hold, summed. */
struct vt_holdings {
    size_t processes;
    size_t descriptors;
    size_t device_mappings;
};
struct vt_holdings vt_count_holdings(const struct vt_test_vm *vm);
