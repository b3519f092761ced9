/* The payload behind an opaque descriptor of a fence or a binary semaphore: a word in a memfd. */
#pragma once

#include <stdatomic.h>

#include "protocol/util.h"

struct vt_flag;

/* These return NULL on failure. An imported descriptor becomes the flag's. */
struct vt_flag *vt_flag_create(bool is_set);
struct vt_flag *vt_flag_import(int fd);
/* A new descriptor, or -1. */
int vt_flag_export(const struct vt_flag *flag);
struct vt_flag *vt_flag_get(struct vt_flag *flag);
void vt_flag_put(struct vt_flag *flag);

void vt_flag_set(struct vt_flag *flag);
void vt_flag_clear(struct vt_flag *flag);
/* Promises to set it. Until then, vt_flag_beat must follow at least once a second. If it does not, the
 * promiser has died or been stopped, and the flag counts as set: its work ends without it. */
void vt_flag_promise(struct vt_flag *flag);
void vt_flag_beat(struct vt_flag *flag);

/* Whether it is neither set nor promised. */
bool vt_flag_is_clear(const struct vt_flag *flag);
/* Whether it is set, after `timeout` nanoseconds at most. It may return early. */
bool vt_flag_wait(struct vt_flag *flag, uint64_t timeout);
