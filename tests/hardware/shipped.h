/* The settings for udmabuf that Vitrine installs. */
#pragma once

#include <stdlib.h>

#include "tests/support/process.h"

static inline unsigned shipped_udmabuf_limit(const char *name)
{
    const char *settings = vt_test_read_file(vt_test_source_path("qemu/udmabuf.conf"), NULL);
    const char *line = strstr(settings, vt_test_format("/%s ", name));
    assert_non_null(line);
    return (unsigned)strtoul(line + strcspn(line, "0123456789"), NULL, 10);
}
