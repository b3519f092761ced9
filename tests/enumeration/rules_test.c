/* The rules of enumeration that hold on any host: on the local socket, or in the guest of qemu/run. */
#include "tests/enumeration/rules.h"
#include "tests/support/wsi/presenter.h"

struct vt_stage vt_stage;

int main(void)
{
    const struct vt_test_desktop *xvfb = vt_stage.xvfb = vt_test_xvfb_start(320, 240, NULL);
    const struct vt_test_desktop *weston = vt_test_weston_start(320, 240, NULL);
    struct vt_test_host *host = NULL;
    if (!vt_test_in_vm()) {
        host = vt_test_host_start(NULL, NULL, xvfb->env);
        vt_test_set_env(host->env);
    }

    vt_gpu_init(&vt_stage.gpu, &vt_presenter_gpu_options);
    for (int kind = 0; kind < VT_WINDOW_KINDS; kind++)
        vt_window_init(&vt_stage.windows[kind], &vt_stage.gpu, kind,
                       kind == VT_WINDOW_WAYLAND ? weston->name : xvfb->name, (VkExtent2D){61, 47});

    int failures = vt_run_surface_cases();
    failures += vt_run_display_cases();
    failures += vt_run_loader_cases();
    failures += vt_run_memory_cases();

    for (int kind = 0; kind < VT_WINDOW_KINDS; kind++)
        vt_window_fini(&vt_stage.windows[kind], &vt_stage.gpu);
    vt_gpu_fini(&vt_stage.gpu);
    if (host)
        vt_test_host_stop(host);
    return failures != 0;
}
