/* glmark2's validation through Zink passes the same scenes on Vitrine as on the host's own driver. */
#include <string.h>

#include "tests/support/servers.h"

#define SUCCESSES 27u

/* The assignments that follow "env" in the manual's recipe. */
static const char *const *variables_of_the_manual(void)
{
    static const char start[] = " -- env ";
    const char *page = vt_test_read_file(vt_test_source_path("docs/manual/containers.md"), NULL);
    vt_test_assert_contains(page, start);
    const char *const *variables = NULL;
    const char *word = strstr(page, start) + strlen(start);
    for (size_t length = strcspn(word, " \n"); memchr(word, '=', length); length = strcspn(word, " \n")) {
        variables = vt_test_join(variables, VT_ARGS(vt_test_format("%.*s", (int)length, word)));
        word += length + 1;
    }
    return variables;
}

/* The lines of the report that give a scene's verdict. */
static const char *validate(const struct vt_test_desktop *xvfb, const char *const *driver,
                            const char *renderer)
{
    const char *const *zink = variables_of_the_manual();
    struct vt_test_process *glmark2 =
        vt_test_start(VT_ARGS("glmark2", "--validate"), vt_test_join(vt_test_join(driver, xvfb->env), zink));
    vt_test_wait(glmark2, 5 * VT_TEST_TIMEOUT);
    vt_test_assert_status(glmark2, 0);

    const char *report = vt_test_out(glmark2);
    vt_test_assert_contains(report, "zink");
    vt_test_assert_contains(report, renderer);
    vt_test_assert_contains(report, "\n[build]");
    return strstr(report, "\n[build]");
}

static void glmark2_validates_as_on_lavapipe(void **state)
{
    struct vt_test_desktop *xvfb = vt_test_xvfb_start(800, 600, NULL);
    struct vt_test_host *host = vt_test_host_start(NULL, NULL, xvfb->env);
    const char *native = validate(xvfb, vt_test_driver_env(vt_test_lavapipe()), "(llvmpipe");
    const char *vitrine = validate(xvfb, host->env, "(Vitrine");
    assert_string_equal(vitrine, native);
    assert_int_equal(vt_test_count_text(vitrine, "Validation: Success"), SUCCESSES);
    vt_test_host_stop(host);
}

int main(void)
{
    const struct CMUnitTest cases[] = {cmocka_unit_test(glmark2_validates_as_on_lavapipe)};
    return cmocka_run_group_tests(cases, NULL, NULL);
}
