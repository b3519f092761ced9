/* A vitrine-host that serves VNC, and this program as the client that draws on its display. */
#pragma once

#include "tests/support/vnc.h"
#include "tests/support/wsi/presenter.h"

#define STAGE_FORMAT VK_FORMAT_B8G8R8A8_UNORM
/* No multiple of any tile, and taller than wide. */
#define STAGE_EXTENT ((VkExtent2D){403, 611})

struct stage {
    struct vt_test_host *host;
    const char *path; /* of --vnc-listen */
    struct vt_gpu gpu;
    struct vt_window plane;
    struct vt_presenter presenter;
    struct vt_pattern pattern; /* the latest */
};

/* With a first picture of STAGE_EXTENT. `flags` may be NULL. */
struct stage *stage_start(const char *address, const char *const *flags);
void stage_stop(struct stage *stage);

/* Both return once the host has the picture. */
void stage_show(struct stage *stage, struct vt_pattern pattern);
void stage_set_mode(struct stage *stage, VkExtent2D extent);

bool stage_is_on(const struct stage *stage, const struct vt_test_image *screen);
/* A viewer that has the latest picture. */
struct vt_test_vnc *stage_watch(const struct stage *stage, unsigned abilities);
/* Shows a new picture, and waits until that viewer has it. */
void stage_advance(struct stage *stage, struct vt_test_vnc *viewer);

/* Reads and drops all that comes, until the server hangs up. Closes the socket. */
void await_hang_up(int socket);
