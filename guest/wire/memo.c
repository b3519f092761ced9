/* Replies that never change. */
#include "guest/wire/memo.h"

#include "guest/common/alloc.h"

/* Past this, all is forgotten: what an application still asks for comes back at a round trip each. */
#define MAX_SIZE (2 * (size_t)1024 * 1024)

struct vt_memo_entry {
    struct vt_memo_entry *next;
    size_t request_size;
    size_t size;
    uint8_t bytes[];
};

static struct vt_memo_entry **bucket_of(struct vt_memo *memo, const uint8_t *request, size_t size)
{
    const uint64_t golden_ratio = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = size;
    /* A request has an 8-byte header at least, so the last word may overlap the one before. */
    for (size_t at = 0; at < size; at += sizeof(hash)) {
        uint64_t word;
        memcpy(&word, request + VT_MIN(at, size - sizeof(word)), sizeof(word));
        hash = (hash ^ hash >> 32 ^ word) * golden_ratio;
    }
    return &memo->buckets[(hash >> 48) % VT_MEMO_BUCKETS];
}

static void forget_all(struct vt_memo *memo)
{
    for (uint32_t i = 0; i < VT_MEMO_BUCKETS; i++) {
        while (memo->buckets[i]) {
            struct vt_memo_entry *entry = memo->buckets[i];
            memo->buckets[i] = entry->next;
            vt_free(memo->alloc, entry);
        }
    }
    memo->size = 0;
}

void vt_memo_init(struct vt_memo *memo, const VkAllocationCallbacks *alloc)
{
    pthread_mutex_init(&memo->lock, NULL);
    memo->alloc = alloc;
}

void vt_memo_fini(struct vt_memo *memo)
{
    forget_all(memo);
    pthread_mutex_destroy(&memo->lock);
}

bool vt_memo_recall(struct vt_memo *memo, struct vt_writer *message)
{
    struct vt_memo_entry **bucket = bucket_of(memo, message->data, message->size);
    pthread_mutex_lock(&memo->lock);
    const struct vt_memo_entry *entry = *bucket;
    while (entry &&
           (entry->request_size != message->size || memcmp(entry->bytes, message->data, message->size) != 0))
        entry = entry->next;
    if (entry)
        vt_write(message, entry->bytes + entry->request_size, entry->size - entry->request_size);
    pthread_mutex_unlock(&memo->lock);
    return entry != NULL;
}

void vt_memo_remember(struct vt_memo *memo, const struct vt_writer *message, size_t request_size)
{
    struct vt_memo_entry *entry =
        vt_realloc(memo->alloc, NULL, sizeof(*entry) + message->size, VK_SYSTEM_ALLOCATION_SCOPE_INSTANCE);
    if (!entry)
        return;
    entry->request_size = request_size;
    entry->size = message->size;
    memcpy(entry->bytes, message->data, message->size);

    struct vt_memo_entry **bucket = bucket_of(memo, message->data, request_size);
    pthread_mutex_lock(&memo->lock);
    if (memo->size > MAX_SIZE)
        forget_all(memo);
    memo->size += sizeof(*entry) + entry->size;
    entry->next = *bucket;
    *bucket = entry;
    pthread_mutex_unlock(&memo->lock);
}
