/* Which addresses count as one party, and how often a party may try a password. */
#include "host/vnc/peers.h"

#include "protocol/util/util.h"

/* After a wrong password, before the next from that subnet is looked at. */
#define GUESS_INTERVAL (250 * VT_MS)
/* How many subnets of one site may guess in that time. */
#define GUESSES_PER_SITE 4u
/* A machine chooses its address freely within a /64, and one customer may be given a whole /48. */
#define SUBNET_BYTES 8u
#define SITE_BYTES 6u

struct in6_addr vt_vnc_peer_of(const struct sockaddr_storage *address)
{
    struct in6_addr peer = IN6ADDR_ANY_INIT;
    if (address->ss_family == AF_INET6)
        peer = ((const struct sockaddr_in6 *)address)->sin6_addr;
    if (address->ss_family == AF_INET) {
        peer.s6_addr16[5] = UINT16_MAX;
        peer.s6_addr32[3] = ((const struct sockaddr_in *)address)->sin_addr.s_addr;
    }
    return peer;
}

/* Any user may connect from any address in 127.0.0.0/8. */
static bool is_this_machine(const struct in6_addr *peer)
{
    return IN6_IS_ADDR_UNSPECIFIED(peer) || IN6_IS_ADDR_LOOPBACK(peer) ||
           (IN6_IS_ADDR_V4MAPPED(peer) && peer->s6_addr[12] == IN_LOOPBACKNET);
}

static bool shares_prefix(const struct in6_addr *peer, const struct in6_addr *other, size_t size)
{
    if (is_this_machine(peer) || is_this_machine(other))
        return is_this_machine(peer) && is_this_machine(other);
    /* All of IPv4 lies in one /64. */
    if (IN6_IS_ADDR_V4MAPPED(peer) || IN6_IS_ADDR_V4MAPPED(other))
        return IN6_ARE_ADDR_EQUAL(peer, other);
    return !memcmp(peer, other, size);
}

bool vt_vnc_is_same_subnet(const struct in6_addr *peer, const struct in6_addr *other)
{
    return shares_prefix(peer, other, SUBNET_BYTES);
}

bool vt_vnc_is_same_site(const struct in6_addr *peer, const struct in6_addr *other)
{
    return shares_prefix(peer, other, SITE_BYTES);
}

static size_t first_to_end(const struct vt_vnc_throttle *throttles)
{
    size_t first = 0;
    for (size_t i = 1; i < VT_VNC_MAX_THROTTLES; i++) {
        if (throttles[i].until < throttles[first].until)
            first = i;
    }
    return first;
}

uint64_t vt_vnc_next_guess_at(const struct vt_vnc_throttle throttles[VT_VNC_MAX_THROTTLES],
                              const struct in6_addr *peer)
{
    uint64_t now = vt_now();
    uint32_t site_count = 0;
    uint64_t site_until = UINT64_MAX;
    for (size_t i = 0; i < VT_VNC_MAX_THROTTLES; i++) {
        const struct vt_vnc_throttle *throttle = &throttles[i];
        if (throttle->until <= now || !vt_vnc_is_same_site(&throttle->peer, peer))
            continue;
        if (vt_vnc_is_same_subnet(&throttle->peer, peer))
            return throttle->until;
        site_count++;
        site_until = VT_MIN(site_until, throttle->until);
    }
    /* While the table is full everyone waits, so that no number of addresses makes it forget one. */
    return site_count >= GUESSES_PER_SITE ? site_until : throttles[first_to_end(throttles)].until;
}

void vt_vnc_note_wrong_guess(struct vt_vnc_throttle throttles[VT_VNC_MAX_THROTTLES],
                             const struct in6_addr *peer)
{
    throttles[first_to_end(throttles)] = (struct vt_vnc_throttle){*peer, vt_deadline(GUESS_INTERVAL)};
}
