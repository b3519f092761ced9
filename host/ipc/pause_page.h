/* A page that the supervisor shares with one worker, for what a stopped process cannot do for itself. The
 * supervisor only writes it. */
#pragma once

#include <linux/futex.h>
#include <stdatomic.h>
#include <stdint.h>

struct vt_pause_page {
    /* The worker's robust list. Linux reads it when the worker dies, and then writes the guest's RAM, so the
     * supervisor spoils it for the length of a pause. */
    struct robust_list_head head;
    struct robust_list entry;
    _Atomic uint64_t resumed_at; /* the vt_now() at which the latest pause ended, or 0 */
};

/* The supervisor's. `*fd` is for the worker, and the caller closes it. NULL on failure, with errno set. */
struct vt_pause_page *vt_pause_page_create(int *fd);
/* Takes NULL too, as do the next two. */
void vt_pause_page_destroy(struct vt_pause_page *page);
void vt_pause_page_begin(struct vt_pause_page *page);
void vt_pause_page_end(struct vt_pause_page *page);

/* The worker's. It closes `fd`. NULL on failure, with errno set. */
struct vt_pause_page *vt_pause_page_join(int fd);
/* When the calling thread ends outside a pause, even by SIGKILL, Linux marks `word`. Call it once, from a
 * thread that never holds a robust mutex. */
void vt_pause_page_pledge(struct vt_pause_page *page, _Atomic uint32_t *word);
