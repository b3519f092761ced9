/* The device's side of a split virtqueue. */
#include "host/device/vhost/virtqueue.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "protocol/abi/ring.h"
#include "protocol/util/util.h"

static uint16_t load(const uint16_t *field)
{
    return __atomic_load_n(field, __ATOMIC_ACQUIRE);
}

static void store(uint16_t *field, uint16_t value)
{
    __atomic_store_n(field, value, __ATOMIC_RELEASE);
}

static void *find_ring(const struct vt_memory *memory, uint64_t user_address, size_t size, size_t alignment)
{
    for (uint32_t i = memory->count; i--;) {
        const struct vt_region *region = &memory->regions[i];
        uint64_t offset = user_address - region->place.user_address;
        if (vt_range_fits(offset, size, region->place.size))
            return (uintptr_t)(region->data + offset) % alignment ? NULL : region->data + offset;
    }
    return NULL;
}

bool vt_virtqueue_has_valid_size(const struct vt_virtqueue *queue)
{
    return queue->size <= VT_MAX_QUEUE_SIZE && __builtin_popcount(queue->size) == 1;
}

/* Every chain that was taken is either answered or in flight. */
static void catch_up(struct vt_virtqueue *queue)
{
    struct vt_virtqueue_record *record = queue->record;
    queue->is_inherited = false;
    queue->next_available = queue->next_used;
    if (!record)
        return;
    if (record->is_pushing && record->used_index != queue->next_used)
        record->in_flight[record->pushed_head % VT_MAX_QUEUE_SIZE] = false;
    record->is_pushing = false;
    for (uint32_t head = 0; head < queue->size; head++)
        queue->next_available += record->in_flight[head];
    queue->inherited_end = queue->size;
}

bool vt_virtqueue_map(struct vt_virtqueue *queue, const struct vt_memory *memory)
{
    size_t size = queue->size;
    vt_virtqueue_unmap(queue);
    if (!vt_virtqueue_has_valid_size(queue))
        return false;
    /* Each ring ends in the other side's event index. */
    queue->available =
        find_ring(memory, queue->available_address,
                  sizeof(struct vring_avail) + (size + 1) * sizeof(uint16_t), VRING_AVAIL_ALIGN_SIZE);
    queue->used =
        find_ring(memory, queue->used_address,
                  sizeof(struct vring_used) + size * sizeof(struct vring_used_elem) + sizeof(uint16_t),
                  VRING_USED_ALIGN_SIZE);
    if (queue->available && queue->used)
        queue->descriptors = find_ring(memory, queue->descriptors_address, size * sizeof(struct vring_desc),
                                       VRING_DESC_ALIGN_SIZE);
    if (!queue->descriptors)
        return false;
    queue->memory = memory;
    queue->next_used = load(&queue->used->idx);
    queue->last_notified = queue->next_used;
    if (queue->is_inherited)
        catch_up(queue);
    return true;
}

void vt_virtqueue_unmap(struct vt_virtqueue *queue)
{
    queue->descriptors = NULL;
}

void vt_virtqueue_reset(struct vt_virtqueue *queue)
{
    for (uint32_t i = 0; i < queue->in_flight_count; i++)
        queue->places[queue->in_flight[i].head] = 0;
    queue->in_flight_count = 0;
    if (queue->record)
        memset(queue->record, 0, sizeof(*queue->record));
    queue->is_inherited = false;
    queue->inherited_end = 0;
    queue->next_available = 0;
    queue->last_answer.len = 0;
    queue->fault = false;
}

static bool add_segment(struct vt_chain *chain, struct vt_answer_space *space,
                        const struct vring_desc *descriptor, struct vt_error *error)
{
    const struct vt_segment segment = {descriptor->addr, descriptor->len};
    if (descriptor->flags & VRING_DESC_F_WRITE) {
        if (space->count < VT_MAX_WRITABLE)
            space->segments[space->count++] = segment;
        return true;
    }
    if (space->count)
        return vt_fail(error, EPROTO, "a readable descriptor follows a writable one");
    if (chain->count == VT_MAX_READABLE)
        return vt_fail(error, EPROTO, "a descriptor chain is too long");
    chain->segments[chain->count++] = segment;
    chain->size += segment.size;
    return true;
}

static bool walk_indirect(const struct vt_virtqueue *queue, const struct vring_desc *table,
                          struct vt_chain *chain, struct vt_answer_space *space, struct vt_error *error)
{
    struct vring_desc descriptor;
    uint32_t count = table->len / sizeof(descriptor);
    if (table->len % sizeof(descriptor) || (table->flags & VRING_DESC_F_NEXT))
        return vt_fail(error, EPROTO, "an indirect descriptor is malformed");
    uint32_t index = 0;
    for (uint32_t steps = VT_MIN(count, VT_MAX_READABLE + VT_MAX_WRITABLE); steps; steps--) {
        if (index >= count || !vt_memory_read(queue->memory, table->addr + index * sizeof(descriptor),
                                              &descriptor, sizeof(descriptor)))
            return vt_fail(error, EPROTO, "an indirect descriptor is out of range");
        if (descriptor.flags & VRING_DESC_F_INDIRECT)
            return vt_fail(error, EPROTO, "an indirect table holds another");
        if (!add_segment(chain, space, &descriptor, error))
            return false;
        if (!(descriptor.flags & VRING_DESC_F_NEXT))
            return true;
        index = descriptor.next;
    }
    return vt_fail(error, EPROTO, "an indirect descriptor chain loops, or is empty or too long");
}

static bool walk(const struct vt_virtqueue *queue, struct vt_chain *chain, struct vt_answer_space *space,
                 struct vt_error *error)
{
    uint32_t index = chain->head;
    for (uint32_t steps = VT_MIN(queue->size, VT_MAX_READABLE + VT_MAX_WRITABLE); steps; steps--) {
        if (index >= queue->size)
            return vt_fail(error, EPROTO, "a descriptor index is out of range");
        const struct vring_desc descriptor = *(const volatile struct vring_desc *)&queue->descriptors[index];
        if (descriptor.flags & VRING_DESC_F_INDIRECT)
            return walk_indirect(queue, &descriptor, chain, space, error);
        if (!add_segment(chain, space, &descriptor, error))
            return false;
        if (!(descriptor.flags & VRING_DESC_F_NEXT))
            return true;
        index = descriptor.next;
    }
    return vt_fail(error, EPROTO, "a descriptor chain loops, or is too long");
}

static bool take_chain(const struct vt_virtqueue *queue, uint16_t available, struct vt_chain *chain,
                       struct vt_answer_space *space, struct vt_error *error)
{
    if (available > queue->size)
        return vt_fail(error, EPROTO, "the available index is too far ahead");
    if (!walk(queue, chain, space, error))
        return false;
    if (queue->places[chain->head])
        return vt_fail(error, EPROTO, "a descriptor was offered again before its answer");
    return true;
}

void vt_virtqueue_break(struct vt_virtqueue *queue, int code, const char *cause)
{
    queue->fault = true;
    vt_fail(&queue->error, code, "%s", cause);
}

static uint16_t count_available(const struct vt_virtqueue *queue)
{
    return (uint16_t)(load(&queue->available->idx) - queue->next_available);
}

bool vt_virtqueue_is_full(const struct vt_virtqueue *queue)
{
    return queue->in_flight_count >= VT_MAX_IN_FLIGHT;
}

static bool find_inherited(struct vt_virtqueue *queue, uint16_t *head)
{
    while (queue->inherited_end) {
        *head = (uint16_t)--queue->inherited_end;
        if (queue->record->in_flight[*head])
            return true;
    }
    return false;
}

/* Returns how many chains are available, and gives the first. */
static uint16_t find_available(struct vt_virtqueue *queue, uint16_t *head)
{
    uint16_t available = count_available(queue);
    if (!available && queue->has_event_index) {
        /* Ask for a kick, and then look again, for the guest may have read the old index. */
        store((uint16_t *)&queue->used->ring[queue->size], queue->next_available);
        vt_full_fence();
        available = count_available(queue);
    }
    *head = load(&queue->available->ring[queue->next_available % queue->size]);
    return available;
}

bool vt_virtqueue_pop(struct vt_virtqueue *queue, struct vt_chain *chain)
{
    if (queue->fault || vt_virtqueue_is_full(queue))
        return false;
    chain->is_inherited = find_inherited(queue, &chain->head);
    uint16_t available = chain->is_inherited ? 1 : find_available(queue, &chain->head);
    if (!available)
        return false;

    chain->size = 0;
    chain->count = 0;
    struct vt_answer_space space = {.head = chain->head};
    queue->fault = !take_chain(queue, available, chain, &space, &queue->error);
    if (queue->fault)
        return false;
    queue->in_flight[queue->in_flight_count++] = space;
    queue->places[chain->head] = (uint16_t)queue->in_flight_count;
    queue->next_available += !chain->is_inherited;
    if (queue->record)
        atomic_store_explicit(&queue->record->in_flight[chain->head], true, memory_order_release);
    return true;
}

bool vt_virtqueue_read(struct vt_virtqueue *queue, const struct vt_chain *chain, void *out, size_t size)
{
    size_t done = 0;
    for (uint32_t i = 0; i < chain->count && done < size; i++) {
        size_t part = VT_MIN(chain->segments[i].size, size - done);
        if (!vt_memory_read(queue->memory, chain->segments[i].address, (uint8_t *)out + done, part)) {
            vt_virtqueue_break(queue, EFAULT, "a descriptor points outside the guest's shared memory");
            return false;
        }
        done += part;
    }
    return true;
}

static void publish(struct vt_virtqueue *queue, uint16_t head)
{
    struct vt_virtqueue_record *record = queue->record;
    if (record) {
        record->pushed_head = head;
        record->used_index = queue->next_used;
        atomic_store_explicit(&record->is_pushing, true, memory_order_release);
    }
    store(&queue->used->idx, ++queue->next_used);
    if (record) {
        atomic_store_explicit(&record->in_flight[head], false, memory_order_release);
        atomic_store_explicit(&record->is_pushing, false, memory_order_release);
    }
}

void vt_virtqueue_push(struct vt_virtqueue *queue, uint16_t head, const void *answer, size_t size)
{
    struct vt_answer_space *space = &queue->in_flight[queue->places[head] - 1];
    size_t done = 0;
    for (uint32_t i = 0; i < space->count && done < size; i++) {
        size_t part = VT_MIN(space->segments[i].size, size - done);
        if (!vt_memory_write(queue->memory, space->segments[i].address, (const uint8_t *)answer + done, part))
            break;
        done += part;
    }
    /* The last chain in flight takes its place. */
    *space = queue->in_flight[--queue->in_flight_count];
    queue->places[space->head] = queue->places[head];
    queue->places[head] = 0;
    queue->last_answer = (struct vring_used_elem){head, (uint32_t)done};
    queue->last_answer_index = queue->next_used;
    queue->used->ring[queue->next_used % queue->size] = queue->last_answer;
    publish(queue, head);
}

bool vt_virtqueue_holds_last_answer(const struct vt_virtqueue *queue)
{
    const struct vring_used_elem *slot = &queue->used->ring[queue->last_answer_index % queue->size];
    return !queue->last_answer.len || memcmp(slot, &queue->last_answer, sizeof(*slot)) == 0;
}

bool vt_virtqueue_should_notify(struct vt_virtqueue *queue)
{
    uint16_t before = queue->last_notified;
    if (before == queue->next_used)
        return false;
    queue->last_notified = queue->next_used;
    /* The used index must be out before the guest's flag is read, or both sides could go to sleep. */
    vt_full_fence();
    if (queue->has_event_index)
        return vring_need_event(load(&queue->available->ring[queue->size]), queue->next_used, before);
    return !(load(&queue->available->flags) & VRING_AVAIL_F_NO_INTERRUPT);
}
