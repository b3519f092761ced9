/* Loads virglrenderer and libepoxy. */
#include "host/virgl/libraries.h"

#include <dlfcn.h>
#include <errno.h>

struct vt_virgl_libraries vt_virgl_libraries;

bool vt_virgl_load_libraries(struct vt_error *error)
{
#define ENTRY(name) {#name, (void *)&vt_virgl_libraries.name},
    static const struct {
        const char *name;
        void *slot;
    } symbols[] = {VT_VIRGL_SYMBOLS(ENTRY)};
    /* Globally, as if they were linked, so that a preloaded library can still replace a function. */
    if (!dlopen("libvirglrenderer.so.1", RTLD_LAZY | RTLD_GLOBAL) ||
        !dlopen("libepoxy.so.0", RTLD_LAZY | RTLD_GLOBAL))
        return vt_fail(error, ENOENT, "%s; install libvirglrenderer1 and libepoxy0", dlerror());
    for (size_t i = 0; i < VT_COUNT(symbols); i++) {
        void *address = dlsym(RTLD_DEFAULT, symbols[i].name);
        if (!address)
            return vt_fail(error, ENOENT, "no library has %s; build Vitrine against this system's",
                           symbols[i].name);
        memcpy(symbols[i].slot, &address, sizeof(address));
    }
    return true;
}
