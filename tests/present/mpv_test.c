/* mpv plays on while Weston maximizes and restores its window. */
#include "tests/present/support/programs.h"
#include "tests/support/servers.h"

/* It toggles once it has played some frames at the size that it last asked for. */
static const char script[] =
    "local toggles, frames = 0, 0\n"
    "mp.observe_property('time-pos', 'number', function()\n"
    "    local width, maximized = mp.get_property_number('osd-width', 0), toggles % 2 == 1\n"
    "    if width == 0 or (width == 480) ~= maximized then return end\n"
    "    frames = frames + 1\n"
    "    if frames < 4 then return end\n"
    "    if toggles == 50 then print('survived 50 toggles') return mp.command('quit') end\n"
    "    toggles, frames = toggles + 1, 0\n"
    "    mp.set_property_bool('window-maximized', not maximized)\n"
    "end)\n";

static void mpv_survives_being_maximized(void **state)
{
    struct vt_test_desktop *weston = vt_test_weston_start(480, 360, NULL);
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, weston->env);
    const char *path = vt_test_temp_path("toggle.lua");
    vt_test_write_file(path, script);

    const char *command = vt_test_format(
        "exec %s --gpu-context=waylandvk --quiet --untimed --script=%s av://lavfi:testsrc=size=160x120",
        vt_mpv_on_vitrine(), path);
    struct vt_test_process *mpv =
        vt_test_start(VT_ARGS("sh", "-c", command), vt_test_join(host->env, weston->env));
    vt_test_wait_for_text(mpv, "Device Name: Vitrine");
    vt_test_wait_for_text(mpv, "survived 50 toggles");
    vt_test_assert_status(mpv, 0);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest cases[] = {cmocka_unit_test(mpv_survives_being_maximized)};
    return cmocka_run_group_tests(cases, NULL, NULL);
}
