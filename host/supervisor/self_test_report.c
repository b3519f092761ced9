/* Compares the self-test's two runs, and prints what a bug report needs. */
#include <inttypes.h>
#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "host/supervisor/check.h"
#include "host/supervisor/self_test.h"

/* The texture has thousands, and a picture that was only cleared has one. */
#define FEWEST_CHANGES 1000u

static const char *const step_names[] = {[VT_STEP_START] = "start",
                                         [VT_STEP_RENDER] = "render",
                                         [VT_STEP_MEMORY] = "memory",
                                         [VT_STEP_PRESENT] = "present"};

void vt_self_test_describe_machine(void)
{
    struct utsname system = {0};
    uname(&system);
    printf("vitrine-host %s self-test, on Linux %s, %s, %ld processors, pages of %ld KiB\n", VT_VERSION,
           system.release, system.machine, sysconf(_SC_NPROCESSORS_ONLN), sysconf(_SC_PAGESIZE) >> 10);
}

static void print_memory(const char *subject, const VkPhysicalDeviceMemoryProperties *memory)
{
    printf("%-5s %-14s flags/heap", "", subject);
    for (uint32_t i = 0; i < memory->memoryTypeCount; i++)
        printf(" %x/%u", memory->memoryTypes[i].propertyFlags, memory->memoryTypes[i].heapIndex);
    printf("; heaps in MiB");
    for (uint32_t i = 0; i < memory->memoryHeapCount; i++)
        printf(" %" PRIu64, memory->memoryHeaps[i].size >> 20);
    putchar('\n');
}

static bool check_step(const struct vt_self_test_result *run, enum vt_step step, const char *where)
{
    const struct vt_step_outcome *outcome = &run->outcome.steps[step];
    if (outcome->duration)
        return true;
    if (outcome->error.code)
        vt_check_print(VT_VERDICT_FAIL, step_names[step], "%s: %s", where, outcome->error.text);
    else if (outcome->has_begun || step == VT_STEP_START)
        vt_check_print(VT_VERDICT_FAIL, step_names[step], "%s: the run %s", where, run->ending);
    else
        vt_check_print(VT_VERDICT_NOTE, step_names[step], "%s: not reached", where);
    return false;
}

static bool compare_pictures(const struct vt_self_test_runs *runs, struct vt_error *error)
{
    const uint32_t *native = runs->native.outcome.pixels, *through = runs->through.outcome.pixels;
    uint32_t changes = 0, differences = 0;
    for (uint32_t i = 0; i < VT_SELF_TEST_SIDE * VT_SELF_TEST_SIDE; i++) {
        changes += i && native[i] != native[i - 1];
        differences += native[i] != through[i];
    }
    if (changes < FEWEST_CHANGES)
        return vt_fail(error, 0, "the driver itself does not draw the picture");
    return !differences || vt_fail(error, 0, "%u pixels differ from the driver's own", differences);
}

static double milliseconds(const struct vt_self_test_result *run, enum vt_step step)
{
    return (double)run->outcome.steps[step].duration / VT_MS;
}

static bool judge_step(const struct vt_self_test_runs *runs, enum vt_step step, const char *success)
{
    bool has_passed = check_step(&runs->native, step, "on the driver itself");
    has_passed &= check_step(&runs->through, step, "through Vitrine");
    if (!has_passed)
        return false;
    struct vt_error error;
    if (step == VT_STEP_RENDER && !compare_pictures(runs, &error)) {
        vt_check_print(VT_VERDICT_FAIL, step_names[step], "%s", error.text);
        return false;
    }
    vt_check_print(VT_VERDICT_PASS, step_names[step], "%s (%.0f ms; the driver itself %.0f ms)", success,
                   milliseconds(&runs->through, step), milliseconds(&runs->native, step));
    return true;
}

/* A frame that the host cannot show counts as done for the program, and only the display process tells of it.
 */
static bool judge_presenting(const struct vt_self_test_runs *runs, const struct vt_config *config)
{
    const char *subject = step_names[VT_STEP_PRESENT];
    if (!check_step(&runs->through, VT_STEP_PRESENT, "through Vitrine"))
        return false;
    if (strstr(runs->log, "vitrine-host: display: ")) {
        vt_check_print(VT_VERDICT_FAIL, subject, "the display process complains, in the log below");
        return false;
    }
    bool is_shown = config->window_count || config->host_displays;
    vt_check_print(
        is_shown ? VT_VERDICT_PASS : VT_VERDICT_NOTE, subject, "%u frames on %s (%.0f ms)%s",
        VT_SELF_TEST_FRAMES, runs->through.outcome.display, milliseconds(&runs->through, VT_STEP_PRESENT),
        is_shown ? "" : ", which shows them nowhere; run this on a desktop, or with --host-displays");
    return true;
}

bool vt_self_test_judge(const struct vt_self_test_runs *runs, const struct vt_config *config)
{
    char shared[64];
    snprintf(shared, sizeof(shared), "%" PRIu64 " MiB mapped, and coherent both ways",
             VT_SELF_TEST_MEMORY >> 20);
    bool has_passed = judge_step(runs, VT_STEP_START, runs->native.outcome.driver);
    print_memory("host's types", &runs->native.outcome.memory);
    print_memory("guest's types", &runs->through.outcome.memory);
    has_passed &= judge_step(runs, VT_STEP_RENDER, "every pixel is the driver's own");
    has_passed &= judge_step(runs, VT_STEP_MEMORY, shared);
    has_passed &= judge_presenting(runs, config);
    if (runs->log[0])
        printf("The log:\n%s", runs->log);
    return has_passed;
}
