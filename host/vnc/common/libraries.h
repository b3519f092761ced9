/* zlib, libjpeg-turbo and GnuTLS. Only the VNC process loads them: they would slow every start of
 * vitrine-host, and sit beside the driver in every worker. */
#pragma once

#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <turbojpeg.h>
#include <zlib.h>

#include "protocol/util/error.h"

/* clang-format off */
#define VT_ZLIB_FUNCTIONS(X) X(deflate) X(deflateInit2_) X(deflateReset)
#define VT_JPEG_FUNCTIONS(X) X(tjBufSize) X(tjCompress2) X(tjInitCompress)

#define VT_GNUTLS_FUNCTIONS(X) \
    X(gnutls_certificate_allocate_credentials) X(gnutls_certificate_set_x509_key_mem) X(gnutls_cipher_deinit) \
    X(gnutls_cipher_encrypt) X(gnutls_cipher_init) X(gnutls_credentials_set) X(gnutls_deinit) \
    X(gnutls_handshake) X(gnutls_hash_fast) X(gnutls_init) X(gnutls_memcmp) X(gnutls_priority_init) \
    X(gnutls_priority_set) X(gnutls_record_check_pending) X(gnutls_record_get_direction) X(gnutls_record_recv) \
    X(gnutls_record_send) X(gnutls_strerror) X(gnutls_transport_set_int2)
/* clang-format on */

#define VT_VNC_MEMBER(name) __typeof__(name) *(name);
struct vt_vnc_libraries {
    VT_ZLIB_FUNCTIONS(VT_VNC_MEMBER)
    VT_JPEG_FUNCTIONS(VT_VNC_MEMBER)
    VT_GNUTLS_FUNCTIONS(VT_VNC_MEMBER)
};

extern struct vt_vnc_libraries vt_lib;

/* Fills vt_lib, for good. */
bool vt_vnc_load_libraries(struct vt_error *error);
