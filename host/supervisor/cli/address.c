/* Where to listen: a Unix socket's path, a port on loopback, or HOST:PORT. */
#include "host/supervisor/cli/address.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>

#include "host/supervisor/cli/values.h"

static bool resolve(struct vt_address *address, const char *host, const char *port, struct vt_error *error)
{
    uint64_t number;
    if (!vt_parse_number(port, &number) || number > UINT16_MAX)
        return vt_fail(error, EINVAL, "that is no port; give a number up to 65535, such as 5900");
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    int result = getaddrinfo(host, port, &hints, &found);
    if (result)
        return vt_fail(error, EINVAL, "%s; give an address of this machine", gai_strerror(result));
    address->port = (uint16_t)number;
    address->size = found->ai_addrlen;
    memcpy(&address->socket, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return true;
}

bool vt_address_parse(struct vt_address *address, const char *text, struct vt_error *error)
{
    *address = (struct vt_address){.text = text};
    if (!text[strspn(text, "0123456789")])
        return resolve(address, "127.0.0.1", text, error);
    const char *colon = strrchr(text, ':');
    if (!colon || strchr(text, '/')) {
        address->path = text;
        return true;
    }

    int length = (int)(colon - text);
    int bracket = length >= 2 && text[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof(host), "%.*s", length - 2 * bracket, text + bracket);
    if (!host[0])
        return vt_fail(error, EINVAL, "it names no host; give HOST:PORT, or a port alone, such as 5900");
    if (!bracket && strchr(host, ':'))
        return vt_fail(error, EINVAL, "an IPv6 address needs brackets; write it as in [::1]:5900");
    return resolve(address, host, colon + 1, error);
}

bool vt_address_is_local(const struct vt_address *address)
{
    const struct sockaddr_in *v4 = (const void *)&address->socket;
    const struct sockaddr_in6 *v6 = (const void *)&address->socket;
    if (address->path)
        return true;
    if (address->socket.ss_family == AF_INET)
        return ntohl(v4->sin_addr.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
    return address->socket.ss_family == AF_INET6 && IN6_IS_ADDR_LOOPBACK(&v6->sin6_addr);
}
