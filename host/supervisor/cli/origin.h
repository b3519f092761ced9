/* A web site as a user types it, turned into the origin that a browser sends for it (RFC 6454). */
#pragma once

#include "host/common/config.h"
#include "protocol/util/error.h"

/* Takes SCHEME://HOST[:PORT], with or without a last slash, or VT_VNC_ANY_ORIGIN. Case is kept. */
bool vt_origin_parse(char origin[VT_VNC_ORIGIN_SIZE], const char *text, struct vt_error *error);
