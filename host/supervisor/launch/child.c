/* Executes this program afresh, so that a child shares no address, stack canary or pointer guard with
 * another; then reads its order, confines it and runs its job. */
#include "host/supervisor/launch/child.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "host/common/sanitizer.h"
#include "host/driver/udmabuf.h"
#include "host/supervisor/launch/driver_files.h"

/* Holds the order's descriptor. */
#define ORDER_VARIABLE "VT_ORDER_FD"
#define NAME_PREFIX "vitrine-"

/* These are meant for clients. The host's layers come from --layers alone. */
static const char *const client_variables[] = {"VITRINE_SOCKET", "VK_INSTANCE_LAYERS",
                                               "VK_LOADER_LAYERS_ENABLE"};

/* A driver or layer that sees these tries to reach the desktop. */
static const char *const desktop_variables[] = {"DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET", "XAUTHORITY"};

struct child_names {
    char process[16];
    char number[24]; /* or empty */
    char in_log[32];
};

static struct child_names name_child(const struct vt_job *job)
{
    struct child_names names = {0};
    const char *role = vt_role_name(job->role);
    snprintf(names.process, sizeof(names.process), NAME_PREFIX "%s", role);
    if (job->number)
        snprintf(names.number, sizeof(names.number), "%" PRIu64, job->number);
    snprintf(names.in_log, sizeof(names.in_log), "%s%s%s", role, job->number ? " " : "", names.number);
    return names;
}

static void die_with(pid_t supervisor)
{
    if (prctl(PR_SET_PDEATHSIG, (long)SIGKILL) || getppid() != supervisor)
        _exit(EXIT_FAILURE);
}

static void set_descriptors(const struct vt_order_head *head)
{
    int fds[VT_MAX_ORDER_FDS];
    size_t count = vt_order_list_fds(head, fds);
    for (size_t i = 0; i < count; i++) {
        if (fds[i] >= 0)
            fcntl(fds[i], F_SETFD, FD_CLOEXEC);
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
}

static void set_environment(const struct vt_order *order)
{
    for (size_t i = 0; i < VT_COUNT(client_variables); i++)
        unsetenv(client_variables[i]);
    for (size_t i = 0; i < VT_COUNT(desktop_variables); i++)
        unsetenv(desktop_variables[i]);
    vt_layer_switches_apply(&order->layer_switches);
}

/* Failure has logged one line. */
static bool take_order(struct vt_order *order, int order_fd)
{
    const struct vt_order_head *head = &order->head;
    if (!vt_order_read(order, order_fd)) {
        vt_log("a child cannot read what it is to do (%m); check this user's limits on memory and files");
        return false;
    }
    close(order_fd);
    const struct child_names names = name_child(&head->job);
    prctl(PR_SET_NAME, names.process);
    vt_log_set_name(names.in_log);
    /* Once more, since Linux forgets it when a program gains privileges. */
    die_with(head->supervisor);
    set_descriptors(head);
    vt_sanitizer_join(head->sanitizer);
    vt_udmabuf_inherit(head->udmabuf);
    if (vt_log_join_limit(head->log_limit))
        return true;
    vt_log("cannot share memory with the supervisor (%m); check this user's limits on memory");
    return false;
}

/* `hindrance` is NULL, or why this is still a copy of the supervisor. */
static _Noreturn void run(int order_fd, const char *hindrance)
{
    static struct vt_order order;
    static struct vt_options options;
    unsetenv(ORDER_VARIABLE);
    vt_log_use_relay(STDERR_FILENO);
    if (!take_order(&order, order_fd) || !vt_options_parse(&options, order.arguments.words))
        _exit(EXIT_FAILURE);
    if (hindrance)
        vt_log("is not executed afresh (%s), and shares the supervisor's address layout; start vitrine-host "
               "again, by its own path",
               hindrance);
    vt_settlement_apply(&order.head.settlement, &options.config);

    struct vt_job *job = &order.head.job;
    vt_job_prepare(job, &options.config, &order.sandbox);
    set_environment(&order);
    if (options.config.sandbox && !vt_sandbox_enter(&order.sandbox, vt_role_profile(job->role)))
        _exit(EXIT_FAILURE);
    vt_driver_files_prepare(order.head.shader_cache);
    _exit(vt_job_run(job));
}

/* /proc/self/exe is this very program even after an upgrade has replaced or deleted its file. But libvirt's
 * AppArmor profile lets no deleted file be executed, and a VM must not lose its GPU over that. */
void vt_child_execute(const struct vt_order_head *head, int order_fd)
{
    struct child_names names = name_child(&head->job);
    char number[16];
    snprintf(number, sizeof(number), "%d", order_fd);
    die_with(head->supervisor);
    /* /proc/self/exe is then the linker. */
    if (!getauxval(AT_BASE))
        run(order_fd, "the dynamic linker was run by hand");
    if (!setenv(ORDER_VARIABLE, number, 1))
        execv("/proc/self/exe", (char *[]){names.process, names.number[0] ? names.number : NULL, NULL});
    run(order_fd, strerror(errno));
}

void vt_child_run_if_ordered(char **argv)
{
    const char *number = getenv(ORDER_VARIABLE);
    if (number && argv[0] && !strncmp(argv[0], NAME_PREFIX, strlen(NAME_PREFIX)))
        run((int)strtol(number, NULL, 10), NULL);
}
