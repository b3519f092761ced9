/* A web site as a user types it, turned into the origin that a browser sends for it. */
#include "host/supervisor/cli/origin.h"

#include <errno.h>
#include <regex.h>
#include <stdio.h>

#define SITE "^[a-z+-]+://([a-z0-9._-]+|\\[[a-f0-9:]+])(:[1-9][0-9]{0,4})?/?$"

static bool matches(const char *pattern, const char *text)
{
    regex_t compiled;
    if (regcomp(&compiled, pattern, REG_EXTENDED | REG_ICASE | REG_NOSUB))
        return false;
    bool is_match = !regexec(&compiled, text, 0, NULL, 0);
    regfree(&compiled);
    return is_match;
}

bool vt_origin_parse(char origin[VT_VNC_ORIGIN_SIZE], const char *text, struct vt_error *error)
{
    size_t length = strlen(text);
    if (length >= VT_VNC_ORIGIN_SIZE)
        return vt_fail(error, EINVAL, "it is too long; give only the page's scheme, host and port");
    if (matches("^wss?://", text))
        return vt_fail(error, EINVAL, "that is the WebSocket; give the site of noVNC's page, with https://");
    if (strcmp(text, VT_VNC_ANY_ORIGIN) != 0 && !matches(SITE, text))
        return vt_fail(error, EINVAL,
                       "that is not one site; give the page's scheme, host and port alone, as in "
                       "https://example.org:6080");
    length -= text[length - 1] == '/';
    snprintf(origin, VT_VNC_ORIGIN_SIZE, "%.*s", (int)length, text);
    /* A browser leaves out the scheme's own port. */
    if (matches("^(http://.*:80|https://.*:443)$", origin))
        *strrchr(origin, ':') = '\0';
    return true;
}
