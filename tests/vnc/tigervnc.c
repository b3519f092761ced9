/* TigerVNC's viewer. */
#include "tests/vnc/tigervnc.h"

#include <string.h>

struct vt_test_process *tigervnc_start(const struct vt_test_desktop *x11, const char *address,
                                       const char *const *flags, const char *password)
{
    /* It is to keep no key for itself, and to show no hint of one. 1.16 has renamed that option. */
    const char *help = vt_test_err(vt_test_run(VT_ARGS("vncviewer", "--help"), VT_ARGS("LD_PRELOAD")));
    const char *const *argv =
        VT_ARGS("vncviewer", "-geometry=+0+0", "-AlertOnFatalError=0", "-ReconnectOnError=0", "-AutoSelect=0",
                "-NoJPEG", strstr(help, "MenuKey") ? "-MenuKey=" : "-ShortcutModifiers=", "-RemoteResize=0");
    const char *const *env =
        VT_ARGS(vt_test_format("HOME=%s", vt_test_temp_dir()), "LD_PRELOAD", "VNC_USERNAME=user",
                vt_test_format("VNC_PASSWORD=%s", password ? password : ""));
    return vt_test_start(vt_test_join(vt_test_join(argv, flags), VT_ARGS(address)),
                         vt_test_join(x11->env, env));
}
