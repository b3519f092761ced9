/* The password that viewers must know, and the certificate that they are shown. */
#include "host/vnc/stream/credentials.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "host/common/log.h"

#define MAX_FILE_SIZE (1 << 20)
#define DES_SIZE 8u
#define UTF8_MARK "\xef\xbb\xbf"
#define BLANKS " \t"
#define LINE_ENDS "\r\n"

/* A pipe will not do, since each new process reads the file again. */
static bool read_plain_file(int fd, gnutls_datum_t *content, struct vt_error *error)
{
    struct stat status;
    if (fd < 0 || fstat(fd, &status))
        return vt_fail_errno(error);
    if (!S_ISREG(status.st_mode) || status.st_size > MAX_FILE_SIZE)
        return vt_fail(error, EINVAL, "it is not a plain file of at most 1 MiB");
    content->data = malloc((size_t)status.st_size + 1);
    if (!content->data)
        return vt_fail_errno(error);
    ssize_t size = read(fd, content->data, (size_t)status.st_size);
    if (size < 0)
        return vt_fail_errno(error);
    content->size = (unsigned)size;
    return true;
}

static bool begins_with(const gnutls_datum_t *content, const char *mark)
{
    return content->size >= strlen(mark) && !memcmp(content->data, mark, strlen(mark));
}

/* Gives text that ends in a NUL, and has no byte-order mark. */
static bool read_text(const char *flag, const char *path, gnutls_datum_t *content, struct vt_error *error)
{
    struct vt_error cause;
    int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    bool is_read = read_plain_file(fd, content, &cause);
    if (fd >= 0)
        close(fd);
    if (!is_read) {
        vt_fail(error, cause.code, "cannot read %s %s: %s; check the path and its permissions", flag, path,
                cause.text);
        return false;
    }
    if (!content->size)
        return vt_fail(error, EINVAL, "%s %s is empty; write it again", flag, path);
    if (begins_with(content, "\xff\xfe") || begins_with(content, "\xfe\xff"))
        return vt_fail(error, EILSEQ, "%s %s is in UTF-16; save it as UTF-8", flag, path);
    if (memchr(content->data, '\0', content->size))
        return vt_fail(error, EILSEQ, "%s %s is binary, or in UTF-16; give plain text in UTF-8, or PEM", flag,
                       path);
    if (begins_with(content, UTF8_MARK)) {
        content->size -= strlen(UTF8_MARK);
        memmove(content->data, content->data + strlen(UTF8_MARK), content->size);
    }
    content->data[content->size] = '\0';
    return true;
}

/* It is the one line that is not blank. */
static bool take_password(struct vt_vnc_credentials *credentials, const char *text, struct vt_error *error)
{
    const char *line = text + strspn(text, BLANKS LINE_ENDS);
    if (!*line)
        return vt_fail(error, EINVAL, "--vnc-password-file holds no password; write one into it");
    while (line > text && strchr(BLANKS, line[-1]))
        line--;
    size_t size = strcspn(line, LINE_ENDS);
    const char *rest = line + size;
    if (size > VT_VNC_MAX_PASSWORD || rest[strspn(rest, BLANKS LINE_ENDS)])
        return vt_fail(error, EINVAL,
                       "--vnc-password-file holds more than a password; give it one line of plain "
                       "text, of at most %u bytes",
                       VT_VNC_MAX_PASSWORD);
    if (strchr(BLANKS, line[0]) || strchr(BLANKS, rest[-1]))
        vt_log("the password begins or ends with a space, which viewers must type too; "
               "remove it from --vnc-password-file if it is a slip");
    memcpy(credentials->password, line, size);
    credentials->password_size = size;
    return true;
}

bool vt_vnc_credentials_read(struct vt_vnc_credentials *credentials, const struct vt_vnc_config *config,
                             struct vt_error *error)
{
    if (!config->password_file)
        return true;
    gnutls_datum_t file = {0};
    bool has_password = read_text("--vnc-password-file", config->password_file, &file, error) &&
                        take_password(credentials, (const char *)file.data, error);
    free(file.data);
    if (!has_password)
        return false;
    if (config->cert_file)
        return read_text("--vnc-cert", config->cert_file, &credentials->cert, error) &&
               read_text("--vnc-key", config->key_file, &credentials->key, error);
    if (credentials->password_size > DES_SIZE)
        vt_log("without TLS, VNC checks only a password's first %u bytes; add --vnc-cert and --vnc-key",
               DES_SIZE);
    return true;
}

bool vt_vnc_credentials_load(struct vt_vnc_credentials *credentials, struct vt_error *error)
{
    if (!credentials->cert.data)
        return true;
    int result = vt_lib.gnutls_certificate_allocate_credentials(&credentials->tls);
    if (result >= 0)
        result = vt_lib.gnutls_certificate_set_x509_key_mem(credentials->tls, &credentials->cert,
                                                            &credentials->key, GNUTLS_X509_FMT_PEM);
    if (result >= 0)
        result =
            vt_lib.gnutls_priority_init(&credentials->priority, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1", NULL);
    if (result < 0)
        return vt_fail(error, EINVAL,
                       "cannot use --vnc-cert with --vnc-key (%s); give a certificate and its "
                       "unencrypted key, in PEM",
                       vt_lib.gnutls_strerror(result));
    return true;
}

bool vt_vnc_is_password(const struct vt_vnc_credentials *credentials, const uint8_t *text, size_t size)
{
    uint8_t padded[VT_VNC_MAX_PASSWORD] = {0};
    memcpy(padded, text, VT_MIN(size, sizeof(padded)));
    return !vt_lib.gnutls_memcmp(padded, credentials->password, sizeof(padded)) &&
           size == credentials->password_size;
}

static uint8_t reverse_bits(uint8_t byte)
{
    uint8_t reversed = 0;
    for (int bit = 0; bit < 8; bit++)
        reversed |= (uint8_t)((byte >> bit & 1) << (7 - bit));
    return reversed;
}

/* The response is the challenge under DES, block by block. The key is the password with each byte's bits
 * reversed.
 */
bool vt_vnc_is_response(const struct vt_vnc_credentials *credentials, const uint8_t *challenge,
                        const uint8_t *response)
{
    uint8_t key[DES_SIZE];
    uint8_t zeros[DES_SIZE] = {0};
    uint8_t expected[VT_VNC_CHALLENGE_SIZE];
    for (size_t i = 0; i < DES_SIZE; i++)
        key[i] = reverse_bits(credentials->password[i]);
    memcpy(expected, challenge, sizeof(expected));
    for (size_t at = 0; at < sizeof(expected); at += DES_SIZE) {
        gnutls_cipher_hd_t cipher;
        if (vt_lib.gnutls_cipher_init(&cipher, GNUTLS_CIPHER_DES_CBC, &(gnutls_datum_t){key, DES_SIZE},
                                      &(gnutls_datum_t){zeros, DES_SIZE}))
            return false;
        int result = vt_lib.gnutls_cipher_encrypt(cipher, expected + at, DES_SIZE);
        vt_lib.gnutls_cipher_deinit(cipher);
        if (result)
            return false;
    }
    return !vt_lib.gnutls_memcmp(expected, response, sizeof(expected));
}
