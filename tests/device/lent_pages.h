/* The pages of a VM's RAM that its workers map, as the test's own process sees them. */
#pragma once

#include "tests/support/vm.h"

struct vt_lent_pages {
    size_t count;
    struct vt_lent_run {
        pid_t worker;
        volatile uint32_t *words;
        size_t size;  /* in bytes */
        pid_t holder; /* the worker's thread that holds its robust futex; 0 if it is ending */
    } runs[16384];
};

/* As they are now. The mappings last until the program ends. */
struct vt_lent_pages *vt_lent_pages_find(const struct vt_test_vm *vm);
/* Gives each word the id of its holder, which is what Linux looks for in a robust futex. */
void vt_lent_pages_fill(const struct vt_lent_pages *pages);
size_t vt_lent_pages_count_changes(const struct vt_lent_pages *pages);
/* The robust futex in the first context page that has a living worker, and that worker. */
const volatile uint32_t *vt_lent_pages_find_life(const struct vt_lent_pages *pages, pid_t *worker);
