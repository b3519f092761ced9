/* A page that the supervisor shares with one worker, for what a stopped process cannot do for itself. */
#include "host/ipc/pause_page.h"

#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "protocol/util/util.h"

struct vt_pause_page *vt_pause_page_create(void)
{
    struct vt_pause_page *page =
        mmap(NULL, sizeof(*page), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (page == MAP_FAILED)
        return NULL;
    page->head.list.next = &page->entry;
    page->entry.next = &page->head.list;
    return page;
}

void vt_pause_page_keep_private(struct vt_pause_page *page)
{
    madvise(page, sizeof(*page), MADV_DONTFORK);
}

void vt_pause_page_destroy(struct vt_pause_page *page)
{
    if (page)
        munmap(page, sizeof(*page));
}

void vt_pause_page_begin(struct vt_pause_page *page)
{
    if (page)
        page->head.list.next = &page->head.list;
}

void vt_pause_page_end(struct vt_pause_page *page)
{
    if (!page)
        return;
    page->head.list.next = &page->entry;
    atomic_store(&page->resumed_at, vt_now());
}

void vt_pause_page_pledge(struct vt_pause_page *page, _Atomic uint32_t *word)
{
    page->head.futex_offset = (long)((uintptr_t)word - (uintptr_t)&page->entry);
    if (!syscall(SYS_set_robust_list, &page->head, sizeof(page->head)))
        atomic_store(word, (uint32_t)gettid());
}
