/* A listening socket. A Unix socket's path appears only once it is served and goes when vitrine-host does. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>

#include "host/supervisor/cli/address.h"

struct vt_listener {
    int fd; /* or -1 */
    const char *path;
    char draft[PATH_MAX]; /* its name until it is published, or empty */
    bool published;
    struct stat identity; /* of the socket's file */
};

/* Each of these logs one line when it fails. */

/* Whether `path` could be listened on. Changes nothing, and does not disturb a server that is there. */
bool vt_listener_check(const char *path);
/* Listens under another name beside `path`, which must outlive the listener. */
bool vt_listener_init(struct vt_listener *listener, const char *path, int type);
/* Listens on a stream socket at either kind of address. A port is served at once, and has no `path`. */
bool vt_listener_init_at(struct vt_listener *listener, const struct vt_address *address);
/* Gives it its real name, in place of a socket that a dead server left there. */
bool vt_listener_publish(struct vt_listener *listener);

/* Removes the socket's name, unless that now belongs to another file. Closes `fd`. */
void vt_listener_fini(struct vt_listener *listener);

/* Checks the descriptor of --fd, and tells whether it listens or is connected already. */
bool vt_listener_check_inherited(int fd, bool *listens);
/* The same for --input-fd, which has to listen. */
bool vt_listener_check_input(int fd);
