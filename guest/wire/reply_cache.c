/* Replies that never change. */
#include "guest/wire/reply_cache.h"

#include "guest/common/alloc.h"

/* Past this, all is forgotten: what an application still asks for comes back at a round trip each. */
#define MAX_SIZE (2 * (size_t)1024 * 1024)

struct vt_reply_cache_entry {
    struct vt_reply_cache_entry *next;
    size_t request_size;
    size_t size;
    uint8_t bytes[];
};

static struct vt_reply_cache_entry **bucket_of(struct vt_reply_cache *reply_cache, const uint8_t *request,
                                               size_t size)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = size;
    /* A request has an 8-byte header at least, so the last word may overlap the one before. */
    for (size_t at = 0; at < size; at += sizeof(hash)) {
        uint64_t word;
        memcpy(&word, request + VT_MIN(at, size - sizeof(word)), sizeof(word));
        hash = (hash ^ hash >> 32 ^ word) * golden_ratio;
    }
    return &reply_cache->buckets[(hash >> 48) % VT_REPLY_CACHE_BUCKETS];
}

static void forget_all(struct vt_reply_cache *reply_cache)
{
    for (uint32_t i = 0; i < VT_REPLY_CACHE_BUCKETS; i++) {
        while (reply_cache->buckets[i]) {
            struct vt_reply_cache_entry *entry = reply_cache->buckets[i];
            reply_cache->buckets[i] = entry->next;
            vt_free(reply_cache->alloc, entry);
        }
    }
    reply_cache->size = 0;
}

void vt_reply_cache_init(struct vt_reply_cache *reply_cache, const VkAllocationCallbacks *alloc)
{
    pthread_mutex_init(&reply_cache->lock, NULL);
    reply_cache->alloc = alloc;
}

void vt_reply_cache_fini(struct vt_reply_cache *reply_cache)
{
    forget_all(reply_cache);
    pthread_mutex_destroy(&reply_cache->lock);
}

bool vt_reply_cache_find(struct vt_reply_cache *reply_cache, struct vt_writer *message)
{
    struct vt_reply_cache_entry **bucket = bucket_of(reply_cache, message->data, message->size);
    pthread_mutex_lock(&reply_cache->lock);
    const struct vt_reply_cache_entry *entry = *bucket;
    while (entry &&
           (entry->request_size != message->size || memcmp(entry->bytes, message->data, message->size) != 0))
        entry = entry->next;
    if (entry)
        vt_write(message, entry->bytes + entry->request_size, entry->size - entry->request_size);
    pthread_mutex_unlock(&reply_cache->lock);
    return entry != NULL;
}

void vt_reply_cache_add(struct vt_reply_cache *reply_cache, const struct vt_writer *message,
                        size_t request_size)
{
    struct vt_reply_cache_entry *entry = vt_realloc(reply_cache->alloc, NULL, sizeof(*entry) + message->size,
                                                    VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!entry)
        return;
    entry->request_size = request_size;
    entry->size = message->size;
    memcpy(entry->bytes, message->data, message->size);

    struct vt_reply_cache_entry **bucket = bucket_of(reply_cache, message->data, request_size);
    pthread_mutex_lock(&reply_cache->lock);
    if (reply_cache->size > MAX_SIZE)
        forget_all(reply_cache);
    reply_cache->size += sizeof(*entry) + entry->size;
    entry->next = *bucket;
    *bucket = entry;
    pthread_mutex_unlock(&reply_cache->lock);
}
