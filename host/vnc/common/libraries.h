/* neatvnc, its event loop and GnuTLS. Only the VNC process loads them: on Debian 13 neatvnc brings all of
 * FFmpeg, which would slow every start of vitrine-host and sit beside the driver in every worker. */
#pragma once

#define AML_UNSTABLE_API 1
#include <aml.h>
#include <gnutls/crypto.h>
#include <gnutls/gnutls.h>
#include <neatvnc.h>

#include "protocol/util/error.h"

/* clang-format off */
#define VT_NEATVNC_FUNCTIONS(X) \
    X(aml_dispatch) X(aml_get_fd) X(aml_new) X(aml_poll) X(aml_set_default) \
    X(nvnc_add_display) X(nvnc_display_feed_buffer) X(nvnc_display_new) X(nvnc_fb_get_addr) X(nvnc_fb_new) \
    X(nvnc_fb_unref) X(nvnc_open_unix) X(nvnc_set_log_fn) X(nvnc_set_log_level) X(nvnc_set_name)

#define VT_GNUTLS_FUNCTIONS(X) \
    X(gnutls_certificate_allocate_credentials) X(gnutls_certificate_set_x509_key_mem) X(gnutls_cipher_deinit) \
    X(gnutls_cipher_encrypt) X(gnutls_cipher_init) X(gnutls_credentials_set) X(gnutls_deinit) \
    X(gnutls_handshake) X(gnutls_hash_fast) X(gnutls_init) X(gnutls_memcmp) X(gnutls_priority_init) \
    X(gnutls_priority_set) X(gnutls_record_check_pending) X(gnutls_record_get_direction) X(gnutls_record_recv) \
    X(gnutls_record_send) X(gnutls_strerror) X(gnutls_transport_set_int2)
/* clang-format on */

#define VT_VNC_MEMBER(name) __typeof__(name) *(name);
struct vt_vnc_libraries {
    VT_NEATVNC_FUNCTIONS(VT_VNC_MEMBER)
    VT_GNUTLS_FUNCTIONS(VT_VNC_MEMBER)
};

extern struct vt_vnc_libraries vt_lib;

/* Fills vt_lib, for good. */
bool vt_vnc_load_libraries(struct vt_error *error);
