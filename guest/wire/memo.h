/* Replies that never change, remembered by their requests' bytes. It is thread-safe and bounded. */
#pragma once

#include <pthread.h>

#include "protocol/bytes.h"

#define VT_MEMO_BUCKETS 2048u

struct vt_memo {
    pthread_mutex_t lock;
    const VkAllocationCallbacks *alloc;
    size_t size;
    struct vt_memo_entry *buckets[VT_MEMO_BUCKETS];
};

/* `memo` starts as zero. */
void vt_memo_init(struct vt_memo *memo, const VkAllocationCallbacks *alloc);
void vt_memo_fini(struct vt_memo *memo);

/* `message` holds a request. If its reply is known, appends that and returns true. */
bool vt_memo_recall(struct vt_memo *memo, struct vt_writer *message);
/* `message` holds a request of `request_size` bytes and then its reply. Without memory, it is not kept. */
void vt_memo_remember(struct vt_memo *memo, const struct vt_writer *message, size_t request_size);
