/* Loads zlib, libjpeg-turbo and GnuTLS. */
#include "host/vnc/common/libraries.h"

#include <dlfcn.h>
#include <errno.h>

struct vt_vnc_libraries vt_lib;

struct library_function {
    const char *name;
    void *slot;
};

static bool load(const char *soname, const char *package, const struct library_function *functions,
                 size_t count, struct vt_error *error)
{
    void *library = dlopen(soname, RTLD_LAZY | RTLD_LOCAL);
    if (!library)
        return vt_fail(error, ENOENT, "%s; install %s", dlerror(), package);
    for (size_t i = 0; i < count; i++) {
        void *address = dlsym(library, functions[i].name);
        if (!address)
            return vt_fail(error, ENOENT, "%s lacks %s; build Vitrine against this system's", soname,
                           functions[i].name);
        memcpy(functions[i].slot, &address, sizeof(address));
    }
    return true;
}

bool vt_vnc_load_libraries(struct vt_error *error)
{
#define ENTRY(name) {#name, (void *)&vt_lib.name},
    static const struct library_function zlib[] = {VT_ZLIB_FUNCTIONS(ENTRY)};
    static const struct library_function jpeg[] = {VT_JPEG_FUNCTIONS(ENTRY)};
    static const struct library_function gnutls[] = {VT_GNUTLS_FUNCTIONS(ENTRY)};
    return load("libz.so.1", "zlib (zlib1g)", zlib, VT_COUNT(zlib), error) &&
           load("libturbojpeg.so.0", "libjpeg-turbo (libturbojpeg0)", jpeg, VT_COUNT(jpeg), error) &&
           load("libgnutls.so.30", "GnuTLS (libgnutls30)", gnutls, VT_COUNT(gnutls), error);
}
