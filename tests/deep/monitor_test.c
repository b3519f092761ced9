/* monitor_test [vm]: what a scripted HDR monitor gets of guest.c's frames, and what that learns of their
 * times. */
#include <inttypes.h>
#include <stdlib.h>

#include "tests/deep/support.h"
#include "tests/support/vm.h"

#define PACED_FRAMES 40u

static struct vt_test_script *driver;
static struct vt_test_vm *vm;

static const char *run_guest(const char *arguments)
{
    const char *command = vt_test_format("%s %s", vt_test_build_path("tests/deep/guest"), arguments);
    if (vm)
        return vt_test_vm_run(vm, "%s", command);
    struct vt_test_process *guest = vt_test_start(VT_ARGS("sh", "-c", command), NULL);
    vt_test_assert_status(guest, 0);
    return vt_test_out(guest);
}

/* The number after the next such word. */
static uint64_t read_number(const char **text, const char *word, int base)
{
    *text = strstr(*text, word);
    assert_non_null(*text);
    return strtoull(*text + strlen(word), (char **)text, base);
}

static const struct vt_script_present *find_by_hash(uint64_t hash)
{
    size_t count;
    const struct vt_script_present *log = vt_test_script_log(driver, 0, &count);
    for (size_t i = 0; i < count; i++) {
        if (log[i].hash == hash)
            return &log[i];
    }
    VT_TEST_FAIL("the monitor has had no frame with the hash %" PRIx64, hash);
}

static void the_pairs_the_bytes_and_the_metadata_are_the_same(void **state)
{
    const struct vt_script_surface *listed = &driver->script.monitor;
    const char *said = run_guest("colors");
    assert_int_equal(vt_test_count_text(said, "pair"), listed->format_count);
    for (uint32_t i = 0; i < listed->format_count; i++) {
        assert_int_equal(read_number(&said, "pair", 10), listed->formats[i].format);
        assert_int_equal(read_number(&said, " ", 10), listed->formats[i].colorSpace);
        for (uint32_t seed = 2 * i; seed < 2 * i + 2; seed++) {
            const struct vt_script_present *present = find_by_hash(read_number(&said, "frame", 16));
            const struct vt_hdr hdr = deep_metadata(seed);
            assert_memory_equal(&present->format, &listed->formats[i], sizeof(present->format));
            assert_memory_equal(&present->hdr, &hdr, sizeof(hdr));
        }
    }
}

/* A VM's clock has another origin, and the guest corrects its guess at that now and then. */
static void the_monitor_paces_the_guest(void **state)
{
    const uint32_t refresh = *(const uint32_t *)*state;
    const char *said = run_guest(vt_test_format("pace %u", refresh));
    assert_int_equal(read_number(&said, "period", 10), vt_period_of(refresh));
    assert_int_equal(vt_test_count_text(said, "time"), PACED_FRAMES);

    size_t count;
    const struct vt_script_present *log = vt_test_script_log(driver, 0, &count);
    uint32_t frames = 0;
    uint32_t exact_count = 0;
    uint64_t lead = 0;
    for (size_t i = 0; i < count; i++) {
        if (log[i].first_word >> 8 != refresh)
            continue;
        assert_int_equal(log[i].first_word & 0xff, frames++);
        assert_int_equal(log[i].mode.refresh, refresh);
        assert_int_equal(log[i].present_mode, FIFO);
        assert_int_equal(read_number(&said, "time", 10), log[i].first_word);
        uint64_t time = read_number(&said, " ", 10);
        exact_count += time - log[i].time == lead;
        lead = vm ? time - log[i].time : 0;
    }
    assert_int_equal(frames, PACED_FRAMES);
    assert_true(exact_count >= (vm ? PACED_FRAMES * 3 / 4 : PACED_FRAMES));
}

#define AT(refresh)                                                                                          \
    {                                                                                                        \
        "a monitor of " #refresh " mHz paces the guest", the_monitor_paces_the_guest, NULL, NULL,            \
            &(uint32_t)                                                                                      \
        {                                                                                                    \
            refresh                                                                                          \
        }                                                                                                    \
    }

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_pairs_the_bytes_and_the_metadata_are_the_same),
        AT(48000),
        AT(59940),
        AT(144000),
    };
    driver = vt_test_script_create_hdr();
    struct vt_test_host *host = argc > 1 ? NULL : deep_host_start(driver);
    if (!host)
        vm =
            vt_test_vm_start(driver->manifest, vt_test_join(driver->flags, VT_ARGS("--host-displays")), NULL);
    int failures = cmocka_run_group_tests(tests, NULL, NULL);
    if (host)
        vt_test_host_stop(host);
    else
        vt_test_vm_stop(vm);
    return failures;
}
