/* Replies that never change, remembered by their requests' bytes. It is thread-safe and bounded. */
#pragma once

#include <pthread.h>

#include "protocol/util/bytes.h"

#define VT_REPLY_CACHE_BUCKETS 2048u

struct vt_reply_cache {
    pthread_mutex_t lock;
    const VkAllocationCallbacks *alloc;
    size_t size;
    struct vt_reply_cache_entry *buckets[VT_REPLY_CACHE_BUCKETS];
};

/* `reply_cache` starts as zero. */
void vt_reply_cache_init(struct vt_reply_cache *reply_cache, const VkAllocationCallbacks *alloc);
void vt_reply_cache_fini(struct vt_reply_cache *reply_cache);

/* `message` holds a request. If its reply is known, appends that and returns true. */
bool vt_reply_cache_find(struct vt_reply_cache *reply_cache, struct vt_writer *message);
/* `message` holds a request of `request_size` bytes and then its reply. Without memory, it is not kept. */
void vt_reply_cache_add(struct vt_reply_cache *reply_cache, const struct vt_writer *message,
                        size_t request_size);
