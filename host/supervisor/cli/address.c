/* Where to listen: a Unix socket's path, a port on loopback, or HOST:PORT. */
#include "host/supervisor/cli/address.h"

#include <ctype.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <netdb.h>
#include <netinet/in.h>
#include <stdio.h>
#include <unistd.h>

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

static bool is_number(const char *text)
{
    return text[0] && !text[strspn(text, "0123456789")];
}

/* As in 127.0.0.1, +5900 or *. */
static bool is_numeric(const char *word)
{
    for (const char *c = word; *c; c++) {
        if (isalpha((unsigned char)*c))
            return false;
    }
    return word[0] && strchr("0123456789+-*[", word[0]);
}

/* One can only listen on this machine, so its own names matter most. The resolver is not asked, since the
 * meaning of a socket's name must not depend on the network. */
static bool is_host_name(const char *word)
{
    static const char *const patterns[] = {
        "?(*.|ip6-)localhost?(.|6)", "*.@(com|org|net|edu|gov|io|example|invalid)?(.)",
        "*.@(local|localdomain|lan|home|internal|arpa)?(.)", "*.*.[a-z][a-z]?(.)", /* a country's */
    };
    for (size_t i = 0; i < VT_COUNT(patterns); i++) {
        if (!fnmatch(patterns[i], word, FNM_EXTMATCH | FNM_CASEFOLD))
            return true;
    }
    char own[HOST_NAME_MAX + 1] = "";
    gethostname(own, sizeof(own) - 1);
    size_t length = strlen(word);
    return length && !strncasecmp(word, own, length) && (!own[length] || own[length] == '.');
}

/* Of a text with neither a slash nor a colon. Its first word counts, as in "localhost 5900". */
static bool check_socket_name(const char *text, struct vt_error *error)
{
    char word[NI_MAXHOST];
    snprintf(word, sizeof(word), "%.*s", (int)strcspn(text, " \t,;"), text);
    if (is_numeric(word) || is_host_name(word))
        return vt_fail(error, EINVAL,
                       "that is neither a port nor HOST:PORT; write it as in 5900 or localhost:5900, or "
                       "./%.100s for a socket of that name",
                       text);
    return true;
}

static bool parse_host_and_port(struct vt_address *address, const char *text, struct vt_error *error)
{
    const char *colon = strrchr(text, ':');
    int length = (int)(colon - text);
    int bracket = length >= 2 && text[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];
    snprintf(host, sizeof(host), "%.*s", length - 2 * bracket, text + bracket);
    if (text[0] == '[' && !bracket)
        return vt_fail(error, EINVAL, "no port follows the brackets; write it as in [::1]:5900");
    /* The C library would take "*" for loopback. */
    if (!host[0] || !strcmp(host, "*"))
        return vt_fail(error, EINVAL,
                       "it names no host; give HOST:PORT, or a port alone, such as 5901 for the display :1");
    if (!bracket && strchr(host, ':'))
        return vt_fail(error, EINVAL,
                       "it has several colons, and an IPv6 address needs brackets and a port; write it as in "
                       "localhost:5900 or [::1]:5900");
    return resolve(address, host, colon + 1, error);
}

static bool check_ends(const char *text, struct vt_error *error)
{
    if (!text[0] || isspace((unsigned char)text[0]) || isspace((unsigned char)text[strlen(text) - 1]))
        return vt_fail(error, EINVAL, "it begins or ends with a space or a line's end; remove that");
    if (!fnmatch("@(unix:|+([a-z])://)*", text, FNM_EXTMATCH | FNM_CASEFOLD))
        return vt_fail(error, EINVAL, "it begins with a scheme; leave that out");
    return true;
}

bool vt_address_parse(struct vt_address *address, const char *text, struct vt_error *error)
{
    *address = (struct vt_address){.text = text};
    if (!check_ends(text, error))
        return false;
    if (is_number(text))
        return resolve(address, "127.0.0.1", text, error);
    bool has_slash = strchr(text, '/');
    if (!has_slash && strchr(text, ':'))
        return parse_host_and_port(address, text, error);
    address->path = text;
    return has_slash || check_socket_name(text, error);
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
