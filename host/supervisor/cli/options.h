/* The command line of vitrine-host. */
#pragma once

#include <stddef.h>

#include "host/common/config.h"
#include "host/ipc/vnc.h"
#include "host/supervisor/cli/address.h"

#define VT_EXIT_USAGE 2
#define VT_MAX_ALLOWED_PATHS 32

struct vt_options {
    struct vt_config config;
    const char *socket_path; /* or NULL, as are the next five */
    const char *input_path;
    const char *local_path;
    const char *shader_cache;
    char **command;
    int (*routine)(void); /* runs in the command's place, and gives its status */
    int fd;               /* or -1, as is the next */
    int input_fd;
    struct vt_address vnc_addresses[VT_VNC_TRANSPORT_COUNT];
    size_t allowed_count;
    const char *allowed[VT_MAX_ALLOWED_PATHS]; /* --sandbox-allow */
    bool check;
    bool self_test;
    bool print_capabilities;
    bool help;
    bool version;
};

/* Failure has logged one line. The options point into `argv`. */
bool vt_options_parse(struct vt_options *options, char **argv);
void vt_options_print_help(void);
