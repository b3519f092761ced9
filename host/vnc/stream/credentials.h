/* The password that viewers must know, and the certificate that they are shown. */
#pragma once

#include "host/common/config.h"
#include "host/vnc/common/libraries.h"

#define VT_VNC_MAX_PASSWORD 255u
#define VT_VNC_CHALLENGE_SIZE 16u

struct vt_vnc_credentials {
    uint8_t password[VT_VNC_MAX_PASSWORD]; /* padded with zeros */
    size_t password_size;                  /* 0 if none is asked for */
    gnutls_datum_t cert;
    gnutls_datum_t key;
    gnutls_certificate_credentials_t tls; /* NULL without TLS */
    gnutls_priority_t priority;
};

/* Reads the files, and needs no library. The credentials last as long as the process. */
bool vt_vnc_credentials_read(struct vt_vnc_credentials *credentials, const struct vt_vnc_config *config,
                             struct vt_error *error);
/* Hands what was read to GnuTLS. */
bool vt_vnc_credentials_load(struct vt_vnc_credentials *credentials, struct vt_error *error);

/* Both take the same time wherever the difference is. */
bool vt_vnc_is_password(const struct vt_vnc_credentials *credentials, const uint8_t *text, size_t size);
/* For VNC Authentication. Each has VT_VNC_CHALLENGE_SIZE bytes. */
bool vt_vnc_is_response(const struct vt_vnc_credentials *credentials, const uint8_t *challenge,
                        const uint8_t *response);
