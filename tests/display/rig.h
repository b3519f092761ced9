/* A display process by itself, with the test in the place of both its clients. */
#pragma once

#include "host/device/links/display_link.h"
#include "tests/support/servers.h"

struct rig {
    struct vt_config config;
    const char *const *env;
    const char *log;
    int workers[2]; /* the client's end, then the display process's */
    int device[2];
    pid_t pid;
    bool restarted;
    struct vt_display_link *link;
    unsigned changes; /* how often the link has announced one */
};

/* On the driver of `manifest`, or lavapipe. It sees a desktop only if `env` names one, and is confined if
 * `config` says so. */
struct rig *rig_start(struct vt_config config, const char *manifest, const char *const *env);
void rig_kill(struct rig *rig);
/* Starts another display process, as the supervisor does when one has ended. */
void rig_restart(struct rig *rig);
int rig_await_exit(struct rig *rig);
/* Also checks that the log has `lines` lines. */
void rig_stop(struct rig *rig, size_t lines);

/* Lets the link work. Returns true, to stand first in a condition that is polled. */
bool rig_pump(struct rig *rig);

struct answer {
    void *bytes; /* they live until the program ends */
    size_t size;
    union {
        struct vt_display_reply head;
        struct vt_surface_reply surface;
        struct vt_displays_reply displays;
    };
};

/* These fail the case if there is no answer, or no such entry. */
struct answer rig_ask(const struct rig *rig, struct vt_display_request request);
#define ENTRY(type, answer, table, index)                                                                    \
    ({                                                                                                       \
        type entry_ = {0};                                                                                   \
        assert_true(                                                                                         \
            vt_display_read_entry((answer).bytes, (answer).size, table, index, &entry_, sizeof(entry_)));    \
        entry_;                                                                                              \
    })
