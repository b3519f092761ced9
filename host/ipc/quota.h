/* What all workers together hold against the limits, in memory that they share with the supervisor. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "host/common/config.h"

/* A program has to leave a quarter as much of a limit free as it holds itself. So however many take all that
 * they can, there is room for those that need little, such as the compositor. A quarter of what one program
 * can have of 256 MiB is six frames of 1080p. */
#define VT_RESERVE_DIVISOR 4u

static inline bool vt_limit_allows(uint64_t left, uint64_t held)
{
    return held / VT_RESERVE_DIVISOR <= left;
}

/* The most that a program which holds nothing can have of what is left. */
static inline uint64_t vt_limit_share(uint64_t left)
{
    return left / (VT_RESERVE_DIVISOR + 1) * VT_RESERVE_DIVISOR;
}

enum vt_quota_item {
    VT_QUOTA_OBJECTS,       /* limits.objects */
    VT_QUOTA_DEVICE_MEMORY, /* limits.device_memory */
    VT_QUOTA_ITEMS,
};

struct vt_quota {
    struct vt_quota_pages *pages; /* shared with every process forked later */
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

/* Thread-safe and lock-free. Returns false, and charges nothing, if that would pass its share of the limit.
 */
bool vt_account_charge(struct vt_account *account, enum vt_quota_item item, uint64_t amount);
void vt_account_refund(struct vt_account *account, enum vt_quota_item item, uint64_t amount);
/* What it could be charged now. */
uint64_t vt_account_room(const struct vt_account *account, enum vt_quota_item item);
