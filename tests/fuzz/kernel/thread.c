/* The model's second thread, which is the one that writes QEMU's GPU socket. It is a coroutine that runs
 * whenever the first looks for events or has to wait. Neither holds a mutex then. */
#include <pthread.h>
#include <sanitizer/common_interface_defs.h>
#include <ucontext.h>

#include "tests/fuzz/kernel/kernel.h"

/* They are absent from a build without AddressSanitizer. */
#pragma weak __sanitizer_start_switch_fiber
#pragma weak __sanitizer_finish_switch_fiber

struct side {
    ucontext_t context;
    const void *stack;
    size_t stack_size;
};

static _Alignas(64) char second_stack[256 << 10];
static struct side sides[2] = {[1] = {.stack = second_stack, .stack_size = sizeof(second_stack)}};
static unsigned current;
static bool exists; /* until it is joined */
static bool can_go_on;
static void *(*routine)(void *); /* NULL once it has returned */
static void *routine_data;

static void arrive(void *fake_stack)
{
    if (__sanitizer_finish_switch_fiber)
        __sanitizer_finish_switch_fiber(fake_stack, &sides[!current].stack, &sides[!current].stack_size);
}

/* AddressSanitizer's swapcontext would forget each stack's red zones. */
static void switch_sides(void)
{
    void *fake_stack = NULL;
    volatile bool is_back = false;
    getcontext(&sides[current].context);
    if (is_back) {
        arrive(fake_stack);
        return;
    }
    is_back = true;
    current = !current;
    if (__sanitizer_start_switch_fiber)
        __sanitizer_start_switch_fiber(&fake_stack, sides[current].stack, sides[current].stack_size);
    setcontext(&sides[current].context);
}

static void run_routines(void)
{
    arrive(NULL);
    for (;;) {
        routine(routine_data);
        routine = NULL;
        switch_sides();
    }
}

void vt_kernel_wake(void)
{
    can_go_on |= current == 0;
}

void vt_kernel_run_thread(void)
{
    if (current || !routine || !can_go_on)
        return;
    can_go_on = false;
    switch_sides();
}

void vt_kernel_block(void)
{
    if (current) {
        switch_sides();
        return;
    }
    /* Otherwise both would wait for ever. */
    VT_RIG_CHECK(routine && can_go_on);
    vt_kernel_run_thread();
}

void vt_kernel_end_thread(void)
{
    VT_RIG_CHECK(!exists);
}

VT_KERNEL_CALL(int, pthread_create,
               (pthread_t * thread, const pthread_attr_t *attributes, void *(*start)(void *), void *data),
               (thread, attributes, start, data))
{
    ucontext_t *context = &sides[1].context;
    if (!context->uc_stack.ss_sp) {
        getcontext(context);
        context->uc_stack = (stack_t){.ss_sp = second_stack, .ss_size = sizeof(second_stack)};
        makecontext(context, run_routines, 0);
    }
    VT_RIG_CHECK(!exists);
    *thread = 1;
    exists = true;
    can_go_on = true;
    routine = start;
    routine_data = data;
    return 0;
}

VT_KERNEL_CALL(int, pthread_join, (pthread_t thread, void **result), (thread, result))
{
    VT_RIG_CHECK(exists && !result);
    while (routine)
        vt_kernel_block();
    exists = false;
    return 0;
}

/* Like any wait on a condition, this may end early. */
VT_KERNEL_CALL(int, pthread_cond_wait, (pthread_cond_t * condition, pthread_mutex_t *mutex),
               (condition, mutex))
{
    pthread_mutex_unlock(mutex);
    vt_kernel_block();
    return pthread_mutex_lock(mutex);
}

VT_KERNEL_CALL(int, pthread_cond_signal, (pthread_cond_t * condition), (condition))
{
    vt_kernel_wake();
    return 0;
}
