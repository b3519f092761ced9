/* The password's file, as editors save it. */
#include <stdio.h>

#include "host/common/log.h"
#include "host/vnc/stream/credentials.h"
#include "tests/support/process.h"

#define MARK "\xef\xbb\xbf"
#define BYTES(text) text, sizeof(text) - 1

static unsigned warnings;

__typeof__(vt_log) __wrap_vt_log;

void __wrap_vt_log(const char *format, ...)
{
    warnings++;
}

/* The password, or else the error. */
static const char *read_password(const char *bytes, size_t size)
{
    const struct vt_vnc_config config = {.password_file = vt_test_temp_path("password")};
    FILE *file = fopen(config.password_file, "we");
    assert_int_equal(fwrite(bytes, 1, size, file), size);
    fclose(file);
    struct vt_vnc_credentials credentials = {0};
    struct vt_error error;
    warnings = 0;
    if (!vt_vnc_credentials_read(&credentials, &config, &error))
        return vt_test_format("%s", error.text);
    return vt_test_format("%.*s", (int)credentials.password_size, credentials.password);
}

static void marks_line_ends_and_blank_lines_do_not_count(void **state)
{
    const char *const forms[] = {"%s", "%s\n", "%s\r\n", "%s\r", "%s\n\n", "%s\r\n \t\r\n", "\r\n \n%s\n"};
    const char *password = "a b\xc3\xa4";
    for (size_t i = 0; i < VT_COUNT(forms); i++) {
        const char *marked = vt_test_format(MARK "%s", vt_test_format(forms[i], password));
        const char *plain = marked + strlen(MARK);
        assert_string_equal(read_password(plain, strlen(plain)), password);
        assert_string_equal(read_password(marked, strlen(marked)), password);
        assert_int_equal(warnings, 0);
    }
}

static void spaces_around_it_count_and_are_pointed_out(void **state)
{
    assert_string_equal(read_password(BYTES("word \r\n")), "word ");
    assert_int_equal(warnings, 1);
    assert_string_equal(read_password(BYTES("\n\tword\n")), "\tword");
    assert_int_equal(warnings, 1);
}

static void what_is_no_password_is_named(void **state)
{
    static const struct {
        const char *bytes;
        size_t size;
        const char *text;
    } cases[] = {
        {BYTES("\xff\xfep\0w\0\r\0\n\0"), "is in UTF-16; save it as UTF-8"},
        {BYTES("\xfe\xff\x5b\xc6\x78\x01"), "is in UTF-16; save it as UTF-8"},
        {BYTES("p\0w\0"), "is binary, or in UTF-16"},
        {BYTES(""), "is empty"},
        {BYTES(MARK "\r\n"), "holds no password"},
        {BYTES("one\r\n\r\ntwo\r\n"), "more than a password"},
    };
    for (size_t i = 0; i < VT_COUNT(cases); i++)
        vt_test_assert_contains(read_password(cases[i].bytes, cases[i].size), cases[i].text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(marks_line_ends_and_blank_lines_do_not_count),
        cmocka_unit_test(spaces_around_it_count_and_are_pointed_out),
        cmocka_unit_test(what_is_no_password_is_named),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
