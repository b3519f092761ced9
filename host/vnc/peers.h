/* Which addresses count as one party, and how often a party may try a password. */
#pragma once

#include <netinet/in.h>
#include <stdbool.h>
#include <stdint.h>

#define VT_VNC_MAX_THROTTLES 32u

/* A wrong password, while it holds up further ones. Begins as zeros. */
struct vt_vnc_throttle {
    struct in6_addr peer;
    uint64_t until;
};

/* An IPv4 address is mapped into IPv6, as on a socket that takes both. A Unix socket's is zeros. */
struct in6_addr vt_vnc_peer_of(const struct sockaddr_storage *address);
/* In IPv6, a /64 and a /48. In IPv4 each is one address, and all of this machine is one too. */
bool vt_vnc_is_same_subnet(const struct in6_addr *peer, const struct in6_addr *other);
bool vt_vnc_is_same_site(const struct in6_addr *peer, const struct in6_addr *other);

/* The vt_now() before which no password of this peer's may be looked at. It may be past. */
uint64_t vt_vnc_next_guess_at(const struct vt_vnc_throttle throttles[VT_VNC_MAX_THROTTLES],
                              const struct in6_addr *peer);
void vt_vnc_note_wrong_guess(struct vt_vnc_throttle throttles[VT_VNC_MAX_THROTTLES],
                             const struct in6_addr *peer);
