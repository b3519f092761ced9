/* Keeps the manual pages and the packages' version in step with the programs. */
#include <string.h>

#include "tests/support/process.h"

static const char *read_without_escapes(const char *relative)
{
    const char *source = vt_test_read_file(vt_test_source_path(relative), NULL);
    char *text = vt_test_alloc(strlen(source) + 1);
    for (char *end = text; *source; source++) {
        if (*source != '\\')
            *end++ = *source;
    }
    return text;
}

static void assert_options_are_in(const char *text, const char *other)
{
    size_t count = 0;
    for (const char *at = strstr(text, "--"); at; at = strstr(at + 2, "--"), count++) {
        int length = (int)strspn(at, "-abcdefghijklmnopqrstuvwxyz");
        vt_test_assert_contains(other, vt_test_format("%.*s", length, at));
    }
    assert_true(count > 2);
}

static void check_program(const char *program, const char *page)
{
    struct vt_test_process *help = vt_test_start(VT_ARGS(vt_test_build_path(program), "--help"), NULL);
    vt_test_assert_status(help, 0);
    assert_options_are_in(vt_test_out(help), read_without_escapes(page));
    assert_options_are_in(read_without_escapes(page), vt_test_out(help));

    struct vt_test_process *version = vt_test_start(VT_ARGS(vt_test_build_path(program), "--version"), NULL);
    vt_test_assert_status(version, 0);
    vt_test_assert_contains(vt_test_out(version), VT_VERSION);
}

static void host_page_matches_its_help(void **state)
{
    check_program("host/vitrine-host", "docs/man/vitrine-host.1");
}

static void info_page_matches_its_help(void **state)
{
    check_program("guest/vitrine-info", "docs/man/vitrine-info.1");
}

static void packages_have_the_projects_version(void **state)
{
    const char *changelog = vt_test_read_file(vt_test_source_path("debian/changelog"), NULL);
    assert_ptr_equal(strstr(changelog, "vitrine (" VT_VERSION ")"), changelog);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(host_page_matches_its_help),
        cmocka_unit_test(info_page_matches_its_help),
        cmocka_unit_test(packages_have_the_projects_version),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
