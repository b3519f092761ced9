/* Where to listen: a Unix socket's path, a port on loopback, or HOST:PORT. */
#pragma once

#include <sys/socket.h>

#include "protocol/util/error.h"

struct vt_address {
    const char *text; /* as it was given; NULL for no address */
    const char *path; /* the same, or NULL for TCP, which has the rest */
    uint16_t port;    /* 0 for any that is free */
    struct sockaddr_storage socket;
    socklen_t size;
};

/* Looks a host's name up, and takes its first address. A socket's name that reads as a host or a port is
 * refused unless it has a slash. `text` must outlive the address. */
bool vt_address_parse(struct vt_address *address, const char *text, struct vt_error *error);
/* Whether only this machine can reach it. */
bool vt_address_is_local(const struct vt_address *address);
