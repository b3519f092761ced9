/* A child's way from the supervisor's fork() to its job. */
#pragma once

#include "host/supervisor/launch/order.h"

/* For the forked process, which holds `order_fd` and the descriptors of `head`, and no others. */
_Noreturn void vt_child_execute(const struct vt_order_head *head, int order_fd);

/* For the start of main(). It returns only if this process is not such a child. */
void vt_child_run_if_ordered(char **argv);
