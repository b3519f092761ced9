/* The kernel's udmabuf module, which makes a dma-buf of pages of memfds. */
#pragma once

#include "host/driver/import.h"

/* This process's descriptor of /dev/udmabuf, opened at the first call that can, or -1 with errno set. The
 * supervisor opens it for its children: libvirt forbids the device to them once they have started. */
int vt_udmabuf_device(void);
/* For such a child, before it starts a thread. `fd` may be -1. */
void vt_udmabuf_inherit(int fd);

/* A dma-buf of `size` bytes of `pages`, from `offset` on, or -1. */
int vt_udmabuf_create(struct vt_pages pages, uint64_t offset, uint64_t size, struct vt_error *error);

/* Whether the module's limits let a guest allocate as much as a driver would, however its pages lie. */
bool vt_udmabuf_check_limits(struct vt_error *error);
