/* The quota table: a row of counters for each worker, in shared memory.
 *
 * There is no shared total. A worker may be killed between any two instructions, and a total that it had
 * raised without its row would stay wrong for ever. So a charge writes one counter and adds up the column. */
#include "host/ipc/quota.h"

#include <stdatomic.h>

#include "protocol/util/shared_pages.h"
#include "protocol/util/util.h"

struct vt_quota_pages {
    _Atomic uint32_t rows_in_use; /* all later rows are zero */
    _Atomic uint64_t held[][VT_QUOTA_ITEMS];
};

static size_t pages_size(uint32_t rows)
{
    return sizeof(struct vt_quota_pages) + (size_t)rows * VT_QUOTA_ITEMS * sizeof(uint64_t);
}

static struct vt_quota describe(const struct vt_limits *limits, uint32_t rows)
{
    return (struct vt_quota){
        .fd = -1,
        .rows = rows,
        .limits = {[VT_QUOTA_OBJECTS] = limits->objects, [VT_QUOTA_DEVICE_MEMORY] = limits->device_memory},
    };
}

bool vt_quota_init(struct vt_quota *quota, const struct vt_limits *limits, uint32_t rows)
{
    *quota = describe(limits, rows);
    quota->pages = vt_shared_pages_create("quota", pages_size(rows), &quota->fd);
    return quota->pages;
}

bool vt_quota_join(struct vt_quota *quota, const struct vt_limits *limits, uint32_t rows, int fd)
{
    *quota = describe(limits, rows);
    quota->pages = vt_shared_pages_join(fd, pages_size(rows), PROT_READ | PROT_WRITE);
    return quota->pages;
}

void vt_quota_fini(struct vt_quota *quota)
{
    if (!quota->pages)
        return;
    munmap(quota->pages, pages_size(quota->rows));
    if (quota->fd >= 0)
        close(quota->fd);
    quota->pages = NULL;
}

void vt_quota_set_rows_in_use(struct vt_quota *quota, uint32_t count)
{
    atomic_store(&quota->pages->rows_in_use, count);
}

void vt_quota_clear_row(struct vt_quota *quota, uint32_t row)
{
    for (int item = 0; item < VT_QUOTA_ITEMS; item++)
        atomic_store(&quota->pages->held[row][item], 0);
}

/* False if more than the limit is held. */
static bool find_room(const struct vt_quota *quota, enum vt_quota_item item, uint64_t *room)
{
    *room = quota->limits[item];
    uint32_t rows = atomic_load(&quota->pages->rows_in_use);
    for (uint32_t row = 0; row < VT_MIN(rows, quota->rows); row++) {
        uint64_t held = atomic_load(&quota->pages->held[row][item]);
        if (held > *room)
            return false;
        *room -= held;
    }
    return true;
}

uint64_t vt_account_room(const struct vt_account *account, enum vt_quota_item item)
{
    uint64_t room;
    if (!find_room(account->quota, item, &room))
        return 0;
    uint64_t held = atomic_load(&account->quota->pages->held[account->row][item]);
    if (held + room == account->quota->limits[item])
        return room;
    return (room - VT_MIN(held / VT_RESERVE_DIVISOR, room)) / (VT_RESERVE_DIVISOR + 1) * VT_RESERVE_DIVISOR;
}

bool vt_account_charge(struct vt_account *account, enum vt_quota_item item, uint64_t amount)
{
    const struct vt_quota *quota = account->quota;
    if (amount > quota->limits[item])
        return false;

    /* Sequentially consistent: of two workers that race for the last of the room, one sees the other. */
    uint64_t held = atomic_fetch_add(&quota->pages->held[account->row][item], amount) + amount;
    uint64_t room;
    if (find_room(quota, item, &room) && vt_limit_allows(quota->limits[item], room, held))
        return true;
    vt_account_refund(account, item, amount);
    return false;
}

void vt_account_refund(struct vt_account *account, enum vt_quota_item item, uint64_t amount)
{
    atomic_fetch_sub(&account->quota->pages->held[account->row][item], amount);
}
