/* Choosing a transport, and all that is the same on both. */
#include <errno.h>
#include <linux/futex.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "guest/common/debug.h"
#include "guest/transport/backend.h"
#include "guest/transport/sharing.h"

/* virtio-gpu counts a resource's bytes in 32 bits. */
#define MAX_RESOURCE_SIZE (UINT32_MAX - UINT16_MAX)
#define FIRST_PATIENCE (1250 * VT_MS)
#define USUAL_PATIENCE_SECONDS 60u

bool vt_fault_set(struct vt_fault *fault, enum vt_fault_kind kind, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fault->text, sizeof(fault->text), format, arguments);
    va_end(arguments);
    fault->kind = kind;
    return false;
}

struct vt_device_command vt_device_command_for(enum vt_device_command_type type, const struct vt_shmem *shmem,
                                               const _Atomic uint32_t *word)
{
    return (struct vt_device_command){
        .magic = VT_DEVICE_MAGIC,
        .type = type,
        .resource = shmem->id,
        .offset = word ? (uint32_t)((uintptr_t)word - (uintptr_t)shmem->data) : 0,
    };
}

size_t vt_transport_size(void)
{
    return sizeof(struct vt_transport);
}

bool vt_transport_init(struct vt_transport *transport, struct vt_fault *fault)
{
    struct vt_capset capset;
    transport->patience = FIRST_PATIENCE;
    transport->page = NULL;
    transport->is_greeting = false;
    transport->is_given_up = false;
    const char *path = secure_getenv("VITRINE_SOCKET");
    bool opened = path && *path ? vt_local_open(transport, path, &capset, fault)
                                : vt_virtgpu_open(transport, &capset, fault);
    if (!opened) {
        transport->fd = -1;
        return false;
    }
    if (capset.version_min > VT_WIRE_VERSION_MAX || capset.version_max < VT_WIRE_VERSION_MIN) {
        vt_transport_fini(transport);
        return vt_fault_set(fault, VT_FAULT_VERSION,
                            "version mismatch: the host behind %s speaks wire versions %u to %u, and this "
                            "driver %u to %u; upgrade Vitrine on the %s",
                            transport->name, capset.version_min, capset.version_max, VT_WIRE_VERSION_MIN,
                            VT_WIRE_VERSION_MAX, capset.version_min > VT_WIRE_VERSION_MAX ? "guest" : "host");
    }
    transport->features = capset.features;
    *fault = (struct vt_fault){VT_FAULT_NONE};
    return true;
}

void vt_transport_fini(struct vt_transport *transport)
{
    vt_transport_abandon(transport);
}

void vt_transport_abandon(struct vt_transport *transport)
{
    if (transport->fd >= 0)
        close(transport->fd);
    transport->fd = -1;
}

uint64_t vt_transport_patience(const struct vt_transport *transport)
{
    return transport->patience;
}

void vt_transport_be_patient(struct vt_transport *transport)
{
    const char *text = secure_getenv("VITRINE_HOST_TIMEOUT");
    uint64_t seconds = USUAL_PATIENCE_SECONDS;
    if (text && *text && !text[strspn(text, "0123456789")])
        seconds = strtoull(text, NULL, 10);
    else if (text && *text)
        vt_tell("VITRINE_HOST_TIMEOUT must be a whole number of seconds, or 0 for no limit; using %u",
                USUAL_PATIENCE_SECONDS);
    transport->patience = seconds && seconds <= UINT32_MAX ? seconds * 1000 * VT_MS : UINT64_MAX;
}

const char *vt_transport_name(const struct vt_transport *transport)
{
    return transport->name;
}

bool vt_transport_is_local(const struct vt_transport *transport)
{
    return transport->backend == &vt_local_backend;
}

bool vt_transport_has_ended(const struct vt_transport *transport)
{
    if (transport->is_given_up ||
        (transport->page && (atomic_load(&transport->page->life) & FUTEX_OWNER_DIED)))
        return true;
    return vt_transport_is_local(transport) && !vt_local_is_connected(transport);
}

void vt_transport_explain_error(const struct vt_transport *transport, size_t size, int error)
{
    /* The loss of the device is told next. */
    if (error == ENOTCONN)
        return;
    if (error == EMFILE || error == ENFILE)
        vt_tell_shortage("out of file descriptors for memory that is shared with the host; raise ulimit -n");
    else if (error == ENOMEM && !vt_transport_is_local(transport))
        vt_tell_shortage("out of memory: the guest cannot spare %zu bytes of RAM; give the VM more", size);
    else
        vt_tell_shortage("out of memory: cannot share %zu bytes with the host: %s", size, strerror(error));
}

void vt_shmem_close_fd(struct vt_shmem *shmem)
{
    if (shmem->fd >= 0)
        close(shmem->fd);
    shmem->fd = -1;
}

static int create_resource(struct vt_transport *transport, uint32_t width, uint64_t height,
                           struct vt_shmem *shmem)
{
    if (!width || !height)
        return EINVAL;
    if (height > MAX_RESOURCE_SIZE / VT_BYTES_PER_PIXEL / width)
        return ENOMEM;
    uint64_t size = vt_align(height * width * VT_BYTES_PER_PIXEL, (uint64_t)getpagesize());
    struct vt_shmem made = {.size = (size_t)size, .fd = -1};
    int error = transport->backend->create(transport, width, (uint32_t)height, &made);
    if (!error)
        *shmem = made;
    return error;
}

int vt_transport_create_exportable(struct vt_transport *transport, size_t size, struct vt_shmem *shmem)
{
    uint32_t page = (uint32_t)getpagesize();
    return create_resource(transport, page / VT_BYTES_PER_PIXEL, size / page + (size % page != 0), shmem);
}

int vt_transport_create_shmem(struct vt_transport *transport, size_t size, struct vt_shmem *shmem)
{
    int error = vt_transport_create_exportable(transport, size, shmem);
    if (!error)
        vt_shmem_close_fd(shmem);
    return error;
}

int vt_transport_create_frame(struct vt_transport *transport, uint32_t width, uint32_t height,
                              struct vt_shmem *shmem)
{
    int error = create_resource(transport, width, height, shmem);
    if (error) {
        vt_transport_explain_error(transport, (size_t)width * height * VT_BYTES_PER_PIXEL, error);
        return error;
    }
    shmem->width = width;
    shmem->height = height;
    return 0;
}

bool vt_transport_map_at(struct vt_transport *transport, const struct vt_shmem *shmem, size_t offset,
                         size_t size, void *address)
{
    if (!vt_transport_is_local(transport))
        return vt_virtgpu_map_at(transport, shmem, offset, size, address);
    return mremap((char *)shmem->data + offset, 0, size, MREMAP_MAYMOVE | MREMAP_FIXED, address) !=
           MAP_FAILED;
}

void vt_transport_unmap(struct vt_shmem *shmem)
{
    munmap(shmem->data, shmem->size);
    vt_shmem_close_fd(shmem);
}

void vt_transport_destroy_shmem(struct vt_transport *transport, struct vt_shmem *shmem)
{
    if (!shmem->data)
        return;
    transport->backend->destroy(transport, shmem);
    if (shmem->data == transport->page)
        transport->page = NULL;
    vt_transport_unmap(shmem);
    *shmem = (struct vt_shmem){.fd = -1};
}

bool vt_transport_hello(struct vt_transport *transport, const struct vt_shmem *first)
{
    struct vt_device_command command = vt_device_command_for(VT_DEVICE_HELLO, first, NULL);
    command.versions.min = VT_WIRE_VERSION_MIN;
    command.versions.max = VT_WIRE_VERSION_MAX;
    return transport->backend->submit(transport, &command);
}

bool vt_transport_register(struct vt_transport *transport, const struct vt_shmem *shmem, uint32_t ticket)
{
    struct vt_device_command command = vt_device_command_for(VT_DEVICE_REGISTER, shmem, NULL);
    command.ticket = ticket;
    return transport->backend->submit(transport, &command);
}

void vt_transport_wake(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word)
{
    transport->backend->wake(transport, shmem, word);
}

void vt_transport_wait(struct vt_transport *transport, const struct vt_shmem *shmem, _Atomic uint32_t *word,
                       uint32_t expected, uint64_t timeout)
{
    transport->backend->wait(transport, shmem, word, expected, timeout);
}
