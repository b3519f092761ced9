/* What all workers together hold against the limits, in memory that they share with the supervisor. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum vt_ledger_item {
    VT_LEDGER_OBJECTS,       /* limits.objects */
    VT_LEDGER_DEVICE_MEMORY, /* limits.device_memory */
    VT_LEDGER_ITEMS,
};

/* One worker's share. The supervisor refunds all of it when the worker ends. */
struct vt_account;

/* Thread-safe and lock-free. Returns false, and charges nothing, if that would pass the limit. */
bool vt_account_charge(struct vt_account *account, enum vt_ledger_item item, uint64_t amount);
void vt_account_refund(struct vt_account *account, enum vt_ledger_item item, uint64_t amount);
