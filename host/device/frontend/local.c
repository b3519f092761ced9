/* The front end for the local socket. */
#include "host/device/frontend/local.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/device/core/context.h"
#include "protocol/util/fd_passing.h"

#define MAX_COMMAND_SIZE 256u
/* Beyond --max-contexts, so that a client past that limit can be told why. */
#define SPARE_CONNECTIONS 256u
#define MAX_UNANSWERED 1024u
/* Then the other descriptors have their turn. */
#define COMMANDS_AT_ONCE 64u
#define ACCEPT_RETRY (100 * VT_MS)

struct connection {
    LIST_ENTRY(connection) link;
    struct vt_local_server *server;
    struct vt_watch socket;
    struct vt_client client;
};

struct vt_local_server {
    struct vt_device *device;
    struct vt_watch listener;
    struct vt_timer retry;
    LIST_HEAD(, connection) connections;
    uint64_t connection_count;
};

static void disconnect(struct connection *connection)
{
    vt_client_fini(&connection->client);
    vt_watch_close(&connection->socket);
    LIST_REMOVE(connection, link);
    connection->server->connection_count--;
    free(connection);
}

static void respond(void *data, const struct vt_request *request)
{
    const struct connection *connection = data;
    if (!(request->response.flags & VIRTIO_GPU_FLAG_FENCE))
        return;
    struct iovec parts[] = {{(void *)&request->response, sizeof(request->response)},
                            {request->body, request->body_size}};
    const struct msghdr message = {.msg_iov = parts, .msg_iovlen = VT_COUNT(parts)};
    /* A client that reads no answers is dropped, when the loop reports the hang-up. */
    if (sendmsg(connection->socket.fd, &message, MSG_NOSIGNAL) < 0)
        shutdown(connection->socket.fd, SHUT_RDWR);
}

/* Returns the message's whole size, as recvmsg does. Of its descriptors, the first is kept. */
static ssize_t receive(int socket, struct vt_request *request)
{
    struct vt_received_fds received = {&request->fd, 1};
    return vt_receive_with_fds(socket, request->command, request->size, MSG_TRUNC, &received);
}

static void read_commands(void *data)
{
    struct connection *connection = data;
    for (unsigned i = 0; i < COMMANDS_AT_ONCE; i++) {
        struct vt_request *request = vt_request_create(MAX_COMMAND_SIZE);
        ssize_t size = request ? receive(connection->socket.fd, request) : 0;
        bool drained = size < 0 && errno == EAGAIN;
        if (size > (ssize_t)MAX_COMMAND_SIZE) {
            vt_log("dropped a local client: its command of %zd bytes is longer than any", size);
        } else if (size > 0 && connection->client.unanswered >= MAX_UNANSWERED) {
            vt_log("dropped a local client: it has %u commands unanswered", MAX_UNANSWERED);
        } else if (size > 0) {
            request->size = (size_t)size;
            vt_client_execute(&connection->client, request);
            continue;
        }
        if (request)
            vt_request_destroy(request);
        if (!drained)
            disconnect(connection);
        return;
    }
}

/* A client in a namespace that this process cannot see has no pid. */
static void name_program(struct vt_client *client, int socket)
{
    struct vt_context *context = vt_table_find(&client->contexts, VT_LOCAL_CONTEXT);
    struct ucred peer = {0};
    if (getsockopt(socket, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof(peer)}) == 0 && peer.pid)
        snprintf(context->program, sizeof(context->program), "process %d", peer.pid);
}

static void connect_client(struct vt_local_server *server, int socket)
{
    struct vt_device *device = server->device;
    struct connection *connection = calloc(1, sizeof(*connection));
    if (!connection || !vt_client_init(&connection->client, device, NULL, respond, connection)) {
        free(connection);
        close(socket);
        return;
    }
    name_program(&connection->client, socket);
    connection->server = server;
    LIST_INSERT_HEAD(&server->connections, connection, link);
    server->connection_count++;
    if (!vt_watch_open(&connection->socket, device->loop, socket, read_commands, connection))
        disconnect(connection);
}

static void listen_again(void *data)
{
    struct vt_local_server *server = data;
    vt_watch_select(&server->listener, EPOLLIN);
}

static void accept_client(void *data)
{
    struct vt_local_server *server = data;
    int socket = accept4(server->listener.fd, NULL, NULL, SOCK_CLOEXEC);
    if (socket < 0 && errno != EAGAIN && errno != EINTR && errno != ECONNABORTED) {
        /* The connection stays in the backlog, and would keep the loop spinning. */
        vt_log("cannot accept a local client (%m); raise ulimit -n");
        vt_watch_select(&server->listener, 0);
        vt_timer_start(&server->retry, server->device->loop, ACCEPT_RETRY, listen_again, server);
    }
    if (socket < 0)
        return;
    if (server->connection_count < server->device->config->limits.contexts + SPARE_CONNECTIONS) {
        connect_client(server, socket);
    } else {
        vt_log("refused a local client: too many are connected; raise --max-contexts");
        close(socket);
    }
}

struct vt_local_server *vt_local_server_create(struct vt_device *device, int listener)
{
    struct vt_local_server *server = calloc(1, sizeof(*server));
    if (!server) {
        close(listener);
        return NULL;
    }
    server->device = device;
    if (vt_watch_open(&server->listener, device->loop, listener, accept_client, server))
        return server;
    free(server);
    return NULL;
}

void vt_local_server_destroy(struct vt_local_server *server)
{
    while (!LIST_EMPTY(&server->connections))
        disconnect(LIST_FIRST(&server->connections));
    vt_timer_stop(&server->retry);
    vt_watch_close(&server->listener);
    free(server);
}
