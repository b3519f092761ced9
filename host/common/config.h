/* What vitrine-host was asked to do. The supervisor fills it in, and every child gets the same: see
 * host/supervisor/launch/arguments.h. */
#pragma once

#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

#include "protocol/abi/context.h"

/* Limits on all the contexts of one vitrine-host together. A refusal names the limit's flag. */
struct vt_limits {
    uint64_t contexts;      /* --max-contexts */
    uint64_t devices;       /* --max-devices, in each context */
    uint64_t objects;       /* --max-objects */
    uint64_t device_memory; /* --max-device-memory, in bytes, as are the other sizes */
    uint64_t shared_memory; /* --max-shared-memory */
    uint64_t command_size;  /* --max-command-size */
    uint64_t chain_depth;   /* --max-chain-depth */
    uint64_t resource_size; /* --max-resource-size */
    uint64_t log_rate;      /* --max-log-rate, in lines a second */
};

enum vt_import {
    VT_IMPORT_NONE,         /* in vt_config: whichever works */
    VT_IMPORT_HOST_POINTER, /* VK_EXT_external_memory_host */
    VT_IMPORT_UDMABUF,      /* /dev/udmabuf and VK_EXT_external_memory_dma_buf */
};

struct vt_window_size {
    uint32_t width;
    uint32_t height;
};

#define VT_VNC_MAX_ORIGINS 8u
#define VT_VNC_ORIGIN_SIZE 200u
#define VT_VNC_ANY_ORIGIN "*"

/* Who may try to log in, and for how long. */
struct vt_vnc_admission {
    uint32_t login_seconds; /* --vnc-login-timeout; 0 if not given */
    uint32_t origin_count;  /* --vnc-allow-origin, each as a browser would write it */
    char origins[VT_VNC_MAX_ORIGINS][VT_VNC_ORIGIN_SIZE];
};

/* A file's path is NULL if its flag is not given. */
struct vt_vnc_config {
    bool enabled;               /* --vnc-listen or --vnc-websocket */
    struct vt_window_size size; /* --vnc-size; 0 x 0 if not given */
    const char *password_file;  /* --vnc-password-file */
    const char *cert_file;      /* --vnc-cert */
    const char *key_file;       /* --vnc-key */
    const char *keyboard;       /* --vnc-keyboard, or NULL */
    bool raw_keys;              /* --vnc-raw-keys */
    struct vt_vnc_admission admission;
};

struct vt_config {
    const char *gpus[VT_MAX_GPUS]; /* each --gpu; without any, the render node's or the most capable */
    const char *layers;            /* --layers A,B: Vulkan layers on the host's side, or NULL */
    const char *render_node;       /* --render-node, or NULL if none is given or it is of no use */
    dev_t render_device;           /* its number, or 0 */
    enum vt_import import;         /* --import host-pointer|udmabuf */
    bool serves_vm;                /* there is a vhost-user front end */
    bool host_displays;            /* --host-displays */
    uint32_t window_count;         /* --window WxH, once for each window */
    struct vt_window_size windows[VT_MAX_SCANOUTS];
    bool takes_input;     /* --input-socket or --input-fd */
    bool mouse_as_finger; /* --mouse-as-finger */
    uint32_t max_outputs; /* --max-outputs: how many scanouts there are; 0 if not given */
    bool virgl;           /* off with --no-virgl */
    bool sandbox;         /* off with --no-sandbox */
    struct vt_vnc_config vnc;
    struct vt_limits limits;
};
