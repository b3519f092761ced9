/* The payload behind an opaque descriptor: a number in a memfd. It is a timeline semaphore's value, and 1 for
 * a fence or a binary semaphore that has signalled. */
#pragma once

#include "protocol/util.h"

struct vt_tally;

/* These return NULL on failure. An imported descriptor becomes the tally's. */
struct vt_tally *vt_tally_create(uint64_t value);
struct vt_tally *vt_tally_import(int fd);
/* A new descriptor, or -1. */
int vt_tally_export(const struct vt_tally *tally);
struct vt_tally *vt_tally_get(struct vt_tally *tally);
void vt_tally_put(struct vt_tally *tally);

/* It never goes down, but wakes those who wait in any case. */
void vt_tally_raise(struct vt_tally *tally, uint64_t value);
void vt_tally_clear(struct vt_tally *tally);
/* Promises to raise it. Until then, vt_tally_beat must follow at least once a second. If it does not, the
 * promiser has died or been stopped, and the value counts as reached: its work ends without it. */
void vt_tally_promise(struct vt_tally *tally, uint64_t value);
void vt_tally_beat(struct vt_tally *tally);

/* Whether it is zero, and nothing is promised. */
bool vt_tally_is_clear(const struct vt_tally *tally);
uint64_t vt_tally_read(const struct vt_tally *tally);
/* Whether it has passed `value`, after `timeout` nanoseconds at most. It may return early. */
bool vt_tally_wait_past(struct vt_tally *tally, uint64_t value, uint64_t timeout);
