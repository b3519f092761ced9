/* Whether a guest's RAM, which is a memfd, can have huge pages. */
#pragma once

#include "protocol/util/error.h"

/* Both fail with advice. */

/* Whether the kernel gives a memfd transparent ones, which QEMU asks for. */
bool vt_huge_pages_check_transparent(struct vt_error *error);
/* Fails if some are reserved for hugetlbfs, though Vulkan could not use RAM that lies there. */
bool vt_huge_pages_check_reserved(struct vt_error *error);
