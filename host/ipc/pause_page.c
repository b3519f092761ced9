/* A page that the supervisor shares with one worker, for what a stopped process cannot do for itself. */
#include "host/ipc/pause_page.h"

#include <sys/syscall.h>
#include <unistd.h>

#include "protocol/util/shared_pages.h"
#include "protocol/util/util.h"

/* Linux passes over a futex at an odd address. So this bit of the list's offset turns the list off, and the
 * supervisor need not know where the worker has the page. A pause may begin before the pledge. */
#define PAUSED 1L

struct vt_pause_page *vt_pause_page_create(int *fd)
{
    struct vt_pause_page *page = vt_shared_pages_create("pause", sizeof(*page), fd);
    /* From a child that could not be executed afresh. */
    if (page)
        madvise(page, sizeof(*page), MADV_DONTFORK);
    return page;
}

void vt_pause_page_destroy(struct vt_pause_page *page)
{
    if (page)
        munmap(page, sizeof(*page));
}

void vt_pause_page_begin(struct vt_pause_page *page)
{
    if (page)
        __atomic_fetch_or(&page->head.futex_offset, PAUSED, __ATOMIC_SEQ_CST);
}

void vt_pause_page_end(struct vt_pause_page *page)
{
    if (!page)
        return;
    __atomic_fetch_and(&page->head.futex_offset, ~PAUSED, __ATOMIC_SEQ_CST);
    atomic_store(&page->resumed_at, vt_now());
}

struct vt_pause_page *vt_pause_page_join(int fd)
{
    return vt_shared_pages_join(fd, sizeof(struct vt_pause_page), PROT_READ | PROT_WRITE);
}

void vt_pause_page_pledge(struct vt_pause_page *page, _Atomic uint32_t *word)
{
    long offset = (long)((uintptr_t)word - (uintptr_t)&page->entry);
    page->head.list.next = &page->entry;
    page->entry.next = &page->head.list;
    __atomic_fetch_or(&page->head.futex_offset, offset, __ATOMIC_SEQ_CST);
    if (!syscall(SYS_set_robust_list, &page->head, sizeof(page->head)))
        atomic_store(word, (uint32_t)gettid());
}
