/* What all workers together hold against the limits, in memory that they share with the supervisor. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "host/common/config.h"

/* A program that shares a limit with others has to leave a quarter as much of it free as it holds itself. So
 * however many take all that they can, there is room for those that need little, such as the compositor. A
 * quarter of what one program can have of 256 MiB is six frames of 1080p. */
#define VT_RESERVE_DIVISOR 4u

/* Whether a program may hold so much, if `left` of the limit is then free. */
static inline bool vt_limit_allows(uint64_t limit, uint64_t left, uint64_t held)
{
    return held == limit - left || held / VT_RESERVE_DIVISOR <= left;
}

enum vt_quota_item {
    VT_QUOTA_OBJECTS,       /* limits.objects */
    VT_QUOTA_DEVICE_MEMORY, /* limits.device_memory */
    VT_QUOTA_ITEMS,
};

struct vt_quota {
    struct vt_quota_pages *pages;
    int fd; /* of the pages, in the supervisor; -1 in a worker */
    uint32_t rows;
    uint64_t limits[VT_QUOTA_ITEMS];
};

/* One worker's share. The supervisor refunds all of it when the worker ends. */
struct vt_account {
    const struct vt_quota *quota;
    uint32_t row; /* less than the rows in use */
};

/* For the supervisor, which only ever writes the shared pages. No row is in use at first. */
bool vt_quota_init(struct vt_quota *quota, const struct vt_limits *limits, uint32_t rows);
void vt_quota_fini(struct vt_quota *quota);
void vt_quota_set_rows_in_use(struct vt_quota *quota, uint32_t count);
void vt_quota_clear_row(struct vt_quota *quota, uint32_t row);

/* For a worker, with the supervisor's `rows` and `fd`, which it closes. Failure sets errno. */
bool vt_quota_join(struct vt_quota *quota, const struct vt_limits *limits, uint32_t rows, int fd);

/* Thread-safe and lock-free. Returns false, and charges nothing, if that would pass its share of the limit.
 */
bool vt_account_charge(struct vt_account *account, enum vt_quota_item item, uint64_t amount);
void vt_account_refund(struct vt_account *account, enum vt_quota_item item, uint64_t amount);
/* What it could be charged now. */
uint64_t vt_account_room(const struct vt_account *account, enum vt_quota_item item);
