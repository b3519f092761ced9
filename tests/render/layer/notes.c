/* A tree of notes, by handle. */
#include "tests/render/layer/notes.h"

#include <pthread.h>
#include <search.h>
#include <stdlib.h>

struct kept_note {
    uintptr_t handle;
    struct note note;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static void *tree;

static int compare(const void *one, const void *other)
{
    uintptr_t first = ((const struct kept_note *)one)->handle,
              second = ((const struct kept_note *)other)->handle;
    return (first > second) - (first < second);
}

/* The loader unloads a layer with its instance. */
__attribute__((destructor)) static void forget_all(void)
{
    tdestroy(tree, free);
}

void note_write(const void *handle, struct note note)
{
    struct kept_note *fresh = malloc(sizeof(*fresh));
    if (!fresh)
        abort();
    fresh->handle = (uintptr_t)handle;
    pthread_mutex_lock(&lock);
    struct kept_note **kept = tsearch(fresh, &tree, compare);
    if (!kept)
        abort();
    (*kept)->note = note;
    if (*kept != fresh)
        free(fresh);
    pthread_mutex_unlock(&lock); // NOLINT(clang-analyzer-unix.Malloc): the tree owns it
}

struct note note_read(const void *handle)
{
    const struct kept_note key = {(uintptr_t)handle};
    pthread_mutex_lock(&lock);
    struct kept_note **kept = tfind(&key, &tree, compare);
    struct note note = kept ? (*kept)->note : (struct note){0};
    pthread_mutex_unlock(&lock);
    return note;
}
