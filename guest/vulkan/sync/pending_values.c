/* The values that unfinished submissions will give a timeline semaphore. */
#include "guest/vulkan/sync/pending_values.h"

struct pending_value {
    uint64_t serial;
    uint64_t value;
};

struct vt_value_list {
    struct vt_queue *queue;
    struct vt_fifo steps;
};

static struct pending_value step_at(const struct vt_value_list *list, size_t index)
{
    return *(struct pending_value *)vt_fifo_at(&list->steps, index, sizeof(struct pending_value));
}

static struct vt_point point_at(const struct vt_value_list *list, size_t index)
{
    return (struct vt_point){list->queue, step_at(list, index).serial};
}

static struct vt_value_list *find_list(struct vt_pending_values *pending, struct vt_queue *queue)
{
    for (uint32_t i = 0; i < pending->list_count; i++) {
        if (pending->lists[i].queue == queue)
            return &pending->lists[i];
    }
    struct vt_value_list *lists = reallocarray(pending->lists, pending->list_count + 1, sizeof(*lists));
    if (!lists)
        return NULL;
    pending->lists = lists;
    lists[pending->list_count] = (struct vt_value_list){queue};
    return &lists[pending->list_count++];
}

bool vt_pending_values_add(struct vt_pending_values *pending, struct vt_point point, uint64_t value)
{
    struct vt_value_list *list = find_list(pending, point.queue);
    struct pending_value *step = list ? vt_fifo_push(&list->steps, sizeof(*step)) : NULL;
    if (step)
        *step = (struct pending_value){point.serial, value};
    return step != NULL;
}

void vt_pending_values_fini(struct vt_pending_values *pending)
{
    for (uint32_t i = 0; i < pending->list_count; i++)
        vt_fifo_fini(&pending->lists[i].steps);
    free(pending->lists);
    *pending = (struct vt_pending_values){0};
}

uint64_t vt_pending_values_advance(struct vt_pending_values *pending, uint64_t reached)
{
    for (uint32_t i = 0; i < pending->list_count; i++) {
        struct vt_value_list *list = &pending->lists[i];
        for (; list->steps.count && vt_point_has_passed(point_at(list, 0)); vt_fifo_pop(&list->steps))
            reached = VT_MAX(reached, step_at(list, 0).value);
    }
    for (uint32_t i = 0; i < pending->list_count; i++) {
        struct vt_value_list *list = &pending->lists[i];
        while (list->steps.count && step_at(list, 0).value <= reached)
            vt_fifo_pop(&list->steps);
    }
    return reached;
}

uint64_t vt_pending_values_lowest(const struct vt_pending_values *pending, bool must_be_exposed)
{
    uint64_t lowest = UINT64_MAX;
    for (uint32_t i = 0; i < pending->list_count; i++) {
        const struct vt_value_list *list = &pending->lists[i];
        if (list->steps.count && (!must_be_exposed || vt_point_is_exposed(point_at(list, 0))))
            lowest = VT_MIN(lowest, step_at(list, 0).value);
    }
    return lowest;
}

/* The index of the first step that reaches `value`, or the count. */
static size_t search(const struct vt_value_list *list, uint64_t value)
{
    size_t low = 0;
    for (size_t high = list->steps.count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (step_at(list, middle).value < value)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

bool vt_pending_values_expose(const struct vt_pending_values *pending, uint64_t value)
{
    bool has_any = false;
    for (uint32_t i = 0; i < pending->list_count; i++) {
        const struct vt_value_list *list = &pending->lists[i];
        const size_t index = search(list, value);
        if (index == list->steps.count)
            continue;
        vt_point_expose(point_at(list, index));
        has_any = true;
    }
    return has_any;
}

void vt_pending_values_visit(const struct vt_pending_values *pending,
                             void (*visit)(void *data, struct vt_point point, uint64_t value), void *data)
{
    for (uint32_t i = 0; i < pending->list_count; i++) {
        const struct vt_value_list *list = &pending->lists[i];
        for (size_t index = 0; index < list->steps.count; index++)
            visit(data, point_at(list, index), step_at(list, index).value);
    }
}
