/* The server's side of a WebSocket. */
#include "host/vnc/stream/websocket.h"

#include <errno.h>
#include <stdio.h>
#include <strings.h>

#include "host/vnc/common/libraries.h"
#include "host/vnc/common/rfb.h"

#define VALUE_SIZE 256
#define KEY_LENGTH 24
#define KEY_SUFFIX "258EAFA5-E914-47DA-95CA-C5AB0DC85B11"
#define SHA1_SIZE 20
#define PROOF_LENGTH 28

#define FINAL 0x80
#define RESERVED 0x70
#define OPCODE 0x0f
#define MASKED 0x80
#define MASK_SIZE 4u
#define LENGTH_IN_2_BYTES 126
#define LENGTH_IN_8_BYTES 127

static bool find_header(const char *request, const char *name, char value[VALUE_SIZE])
{
    size_t length = strlen(name);
    for (const char *line = strchr(request, '\n'); line; line = strchr(line, '\n')) {
        line++;
        if (strncasecmp(line, name, length) != 0 || line[length] != ':')
            continue;
        line += length + 1;
        line += strspn(line, " \t");
        snprintf(value, VALUE_SIZE, "%.*s", (int)strcspn(line, "\r\n"), line);
        return true;
    }
    return false;
}

/* `authority` is a host, with or without a port. Neither its port nor the origin's counts. */
static bool is_on_host(const char *origin, const char *authority)
{
    const char *separator = strstr(origin, "://");
    size_t length = authority[0] == '[' ? strcspn(authority, "]") + 1 : strcspn(authority, ":");
    if (!separator || length > strlen(authority))
        return false;
    const char *host = separator + strlen("://");
    return !strncasecmp(host, authority, length) && (!host[length] || host[length] == ':');
}

static bool is_welcome(const char *origin, const char *request, const struct vt_vnc_admission *admission,
                       bool has_tls)
{
    static const char *const loopback[] = {"localhost", "127.0.0.1", "[::1]"};
    for (size_t i = 0; i < VT_COUNT(loopback); i++) {
        if (is_on_host(origin, loopback[i]))
            return true;
    }
    for (uint32_t i = 0; i < admission->origin_count; i++) {
        const char *allowed = admission->origins[i];
        if (!strcmp(allowed, VT_VNC_ANY_ORIGIN) || !strcasecmp(allowed, origin))
            return true;
    }
    /* Any site can point its own name at this machine. Only the certificate shows that a name is ours. */
    char host[VALUE_SIZE];
    return has_tls && find_header(request, "Host", host) && is_on_host(origin, host);
}

/* The hash of the key, in Base64. */
static void write_proof(const char *key, char proof[PROOF_LENGTH + 1])
{
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    char text[VALUE_SIZE + sizeof(KEY_SUFFIX)];
    uint8_t hash[SHA1_SIZE + 1] = {0};
    snprintf(text, sizeof(text), "%s" KEY_SUFFIX, key);
    vt_lib.gnutls_hash_fast(GNUTLS_DIG_SHA1, text, strlen(text), hash);
    for (size_t i = 0; i < PROOF_LENGTH - 1; i++)
        proof[i] = digits[vt_rfb_16(hash + 6 * i / 8) >> (10 - 6 * i % 8) & 63];
    memcpy(proof + PROOF_LENGTH - 1, "=", 2);
}

static bool refuse(char *answer, const char *status, const char *reason, struct vt_error *error)
{
    snprintf(
        answer, VT_WEBSOCKET_ANSWER_SIZE,
        "HTTP/1.1 %s\r\nConnection: close\r\nContent-Type: text/plain\r\nContent-Length: %zu\r\n\r\n%s\n",
        status, strlen(reason) + 1, reason);
    return vt_fail(error, EPROTO, "%s", reason);
}

bool vt_websocket_answer(const char *request, const struct vt_vnc_admission *admission, bool has_tls,
                         char answer[VT_WEBSOCKET_ANSWER_SIZE], struct vt_error *error)
{
    char key[VALUE_SIZE];
    char value[VALUE_SIZE];
    if (strncmp(request, "GET ", 4) != 0 || !find_header(request, "Sec-WebSocket-Key", key) ||
        strlen(key) != KEY_LENGTH || !find_header(request, "Sec-WebSocket-Version", value) ||
        strcmp(value, "13") != 0)
        return refuse(answer, "400 Bad Request",
                      "this is VNC on a WebSocket, and no web page; open noVNC, and "
                      "give it this address",
                      error);
    /* A browser lets any site connect, and so try passwords, and only tells which site it is. */
    if (find_header(request, "Origin", value) && !is_welcome(value, request, admission, has_tls)) {
        char reason[VT_REASON_SIZE];
        snprintf(reason, sizeof(reason),
                 "pages from %.120s are not let in; serve noVNC on localhost, or if that site is yours, "
                 "name it with --vnc-allow-origin",
                 value);
        return refuse(answer, "403 Forbidden", reason, error);
    }
    char proof[PROOF_LENGTH + 1];
    write_proof(key, proof);
    bool wants_binary = find_header(request, "Sec-WebSocket-Protocol", value) && strstr(value, "binary");
    snprintf(answer, VT_WEBSOCKET_ANSWER_SIZE,
             "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
             "Sec-WebSocket-Accept: %s\r\n%s\r\n",
             proof, wants_binary ? "Sec-WebSocket-Protocol: binary\r\n" : "");
    return true;
}

/* How many bytes after the second hold the length. */
static size_t length_size(const uint8_t *head)
{
    uint8_t length = head[1] & ~MASKED;
    if (length == LENGTH_IN_8_BYTES)
        return 8;
    return length == LENGTH_IN_2_BYTES ? 2 : 0;
}

static bool has_head(const struct vt_websocket *websocket)
{
    return websocket->head_size == 2 + length_size(websocket->head) + MASK_SIZE;
}

static bool begin_frame(struct vt_websocket *websocket)
{
    const uint8_t *head = websocket->head;
    size_t size = length_size(head);
    websocket->taken = 0;
    websocket->length = size ? 0 : head[1] & ~MASKED;
    for (size_t i = 0; i < size; i++)
        websocket->length = websocket->length << 8 | head[2 + i];
    if ((head[0] & RESERVED) || !(head[1] & MASKED))
        return false;
    uint8_t opcode = head[0] & OPCODE;
    if (opcode == VT_WEBSOCKET_PING)
        websocket->owes_pong = false;
    if (opcode == VT_WEBSOCKET_PING || opcode == VT_WEBSOCKET_PONG)
        return websocket->length <= VT_WEBSOCKET_MAX_CONTROL;
    return opcode == VT_WEBSOCKET_BINARY || opcode == VT_WEBSOCKET_CONTINUATION;
}

static void end_frame(struct vt_websocket *websocket)
{
    websocket->head_size = 0;
    if ((websocket->head[0] & OPCODE) == VT_WEBSOCKET_PING) {
        websocket->ping_size = (size_t)websocket->length;
        websocket->owes_pong = true;
    }
}

bool vt_websocket_unframe(struct vt_websocket *websocket, uint8_t *bytes, size_t *size)
{
    size_t count = *size;
    *size = 0;
    for (size_t i = 0; i < count; i++) {
        if (has_head(websocket)) {
            const uint8_t *mask = websocket->head + websocket->head_size - MASK_SIZE;
            uint8_t byte = bytes[i] ^ mask[websocket->taken % MASK_SIZE];
            uint8_t opcode = websocket->head[0] & OPCODE;
            if (opcode == VT_WEBSOCKET_PING)
                websocket->ping[websocket->taken] = byte;
            else if (opcode != VT_WEBSOCKET_PONG)
                bytes[(*size)++] = byte;
            websocket->taken++;
        } else {
            websocket->head[websocket->head_size++] = bytes[i];
            if (!has_head(websocket))
                continue;
            if (!begin_frame(websocket))
                return false;
        }
        if (websocket->taken == websocket->length)
            end_frame(websocket);
    }
    return true;
}

size_t vt_websocket_write_head(uint8_t *head, enum vt_websocket_opcode opcode, size_t length)
{
    head[0] = FINAL | opcode;
    if (length < LENGTH_IN_2_BYTES)
        head[1] = (uint8_t)length;
    else
        head[1] = length <= UINT16_MAX ? LENGTH_IN_2_BYTES : LENGTH_IN_8_BYTES;
    size_t size = length_size(head);
    for (size_t i = 0; i < size; i++)
        head[2 + i] = (uint8_t)((uint64_t)length >> 8 * (size - 1 - i));
    return 2 + size;
}
