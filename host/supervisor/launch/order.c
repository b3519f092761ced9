/* An order's bytes: its head, the lengths of its lists, and then their strings. */
#include "host/supervisor/launch/order.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

/* What the rest of a vt_order holds beside strings. */
struct summary {
    size_t word_count;
    size_t switch_count;
    size_t grant_count;
    int landlock_abi;
    bool has_seccomp;
    bool incomplete;
};

size_t vt_order_list_fds(const struct vt_order_head *head, int fds[VT_MAX_ORDER_FDS])
{
    const int common[] = {head->udmabuf, head->sanitizer, head->log_limit.fd};
    _Static_assert(VT_COUNT(common) == VT_MAX_ORDER_FDS - VT_MAX_CHILD_FDS, "there is room for them");
    memcpy(fds, common, sizeof(common));
    memcpy(fds + VT_COUNT(common), head->job.fds, head->job.fd_count * sizeof(*fds));
    return VT_COUNT(common) + head->job.fd_count;
}

/* The stream has a descriptor of its own. */
static FILE *open_stream(int fd, const char *mode)
{
    int copy = dup(fd);
    FILE *stream = copy < 0 ? NULL : fdopen(copy, mode);
    if (!stream && copy >= 0)
        close(copy);
    return stream;
}

static void write_strings(FILE *stream, char *const *strings, size_t count)
{
    for (size_t i = 0; i < count; i++)
        fwrite(strings[i], strlen(strings[i]) + 1, 1, stream);
}

static void write_parts(FILE *stream, const struct vt_order *order)
{
    const struct vt_sandbox *sandbox = &order->sandbox;
    unsigned profile = VT_FOR(vt_role_profile(order->head.job.role));
    struct summary summary;
    memset(&summary, 0, sizeof(summary));
    summary.word_count = order->arguments.count;
    summary.switch_count = order->layer_switches.count;
    for (size_t i = 0; i < sandbox->grant_count; i++)
        summary.grant_count += (sandbox->grants[i].profiles & profile) != 0;
    summary.landlock_abi = sandbox->landlock_abi;
    summary.has_seccomp = sandbox->has_seccomp;
    summary.incomplete = sandbox->incomplete;

    fwrite(&order->head, sizeof(order->head), 1, stream);
    fwrite(&summary, sizeof(summary), 1, stream);
    write_strings(stream, order->arguments.words, summary.word_count);
    write_strings(stream, order->layer_switches.variables, summary.switch_count);
    for (const struct vt_grant *grant = sandbox->grants; grant < sandbox->grants + sandbox->grant_count;
         grant++) {
        if (!(grant->profiles & profile))
            continue;
        fwrite(&grant->access, sizeof(grant->access), 1, stream);
        write_strings(stream, &grant->path, 1);
    }
}

int vt_order_write(const struct vt_order *order, struct vt_error *error)
{
    int fd = memfd_create("order", MFD_CLOEXEC);
    FILE *stream = fd < 0 ? NULL : open_stream(fd, "w");
    if (stream)
        write_parts(stream, order);
    bool is_written = stream && !fflush(stream) && !ferror(stream);
    if (!is_written)
        vt_fail_errno(error);
    if (stream)
        fclose(stream);
    if (!is_written && fd >= 0)
        close(fd);
    return is_written ? fd : -1;
}

static bool read_string(FILE *stream, char **string)
{
    size_t room = 0;
    return getdelim(string, &room, '\0', stream) > 0;
}

static bool read_strings(FILE *stream, char ***strings, size_t count)
{
    *strings = (char **)calloc(count + 1, sizeof(**strings));
    bool is_read = *strings != NULL;
    for (size_t i = 0; is_read && i < count; i++)
        is_read = read_string(stream, &(*strings)[i]);
    return is_read;
}

static bool read_grants(FILE *stream, struct vt_sandbox *sandbox, enum vt_profile profile)
{
    sandbox->grants = calloc(sandbox->grant_count + 1, sizeof(*sandbox->grants));
    bool is_read = sandbox->grants != NULL;
    for (size_t i = 0; is_read && i < sandbox->grant_count; i++) {
        struct vt_grant *grant = &sandbox->grants[i];
        grant->profiles = VT_FOR(profile);
        is_read =
            fread(&grant->access, sizeof(grant->access), 1, stream) && read_string(stream, &grant->path);
    }
    return is_read;
}

static bool read_parts(FILE *stream, struct vt_order *order)
{
    struct summary summary;
    errno = ENODATA;
    if (fseek(stream, 0, SEEK_SET) || !fread(&order->head, sizeof(order->head), 1, stream) ||
        !fread(&summary, sizeof(summary), 1, stream))
        return false;
    order->arguments.count = summary.word_count;
    order->layer_switches.count = summary.switch_count;
    order->sandbox = (struct vt_sandbox){
        .has_seccomp = summary.has_seccomp,
        .landlock_abi = summary.landlock_abi,
        .incomplete = summary.incomplete,
        .grant_count = summary.grant_count,
    };
    return read_strings(stream, &order->arguments.words, summary.word_count) &&
           read_strings(stream, &order->layer_switches.variables, summary.switch_count) &&
           read_grants(stream, &order->sandbox, vt_role_profile(order->head.job.role));
}

bool vt_order_read(struct vt_order *order, int fd)
{
    FILE *stream = open_stream(fd, "r");
    if (!stream)
        return false;
    bool is_read = read_parts(stream, order);
    int error = errno;
    fclose(stream);
    errno = error;
    return is_read;
}
