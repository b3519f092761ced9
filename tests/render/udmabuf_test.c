/* Memory by way of udmabuf, as AMD hosts need it. That takes the module and a lavapipe that imports dma-bufs,
 * so vitrine-host and its clients both run in a guest: Debian 13, with its kernel 6.12. */
#include <string.h>

#include "tests/hardware/shipped.h"
#include "tests/render/runs.h"
#include "tests/support/vm.h"

#define PARAMETERS "/sys/module/udmabuf/parameters/"

static struct vt_test_vm *vm;

static int boot(void **state)
{
    vm = vt_test_vm_start(NULL, VT_ARGS("--kernel", "6.12", "--memory", "6G"), NULL);
    return 0;
}

static int power_off(void **state)
{
    vt_test_vm_stop(vm);
    return 0;
}

static void set_limits(unsigned size_limit, unsigned list_limit)
{
    vt_test_vm_run(vm, "echo %u >" PARAMETERS "size_limit_mb && echo %u >" PARAMETERS "list_limit",
                   size_limit, list_limit);
}

static struct vt_test_process *run_on_udmabuf(unsigned size_limit, unsigned list_limit,
                                              const char *const *groups)
{
    set_limits(size_limit, list_limit);
    struct vt_test_process *host =
        vt_test_vm_spawn(vm, "VK_DRIVER_FILES=%s VK_ICD_FILENAMES= %s --import udmabuf -- %s",
                         vt_test_lavapipe(), vt_test_host_program(), as_shell_words(client_command(groups)));
    vt_test_wait(host, RUN_TIMEOUT);
    return host;
}

static void the_memory_cases_pass(void **state)
{
    const char *const *groups =
        VT_ARGS("memory", "bulk-memory", "guarded-memory", "scenes", "objects:device_addresses");
    vt_test_adopt_cases(run_on_udmabuf(1024, 65536, groups), RUN_TIMEOUT);
}

static void the_size_limit_is_named(void **state)
{
    struct vt_test_process *host = run_on_udmabuf(64, 1024, VT_ARGS("udmabuf"));
    vt_test_adopt_cases(host, RUN_TIMEOUT);
    vt_test_assert_contains(vt_test_err(host), "over udmabuf's size_limit_mb");
    assert_null(strstr(vt_test_err(host), "over udmabuf's list_limit"));
}

/* A local client's memory is one run of pages, so only a limit of none is too low for it. */
static void the_list_limit_is_named(void **state)
{
    struct vt_test_process *host = run_on_udmabuf(1024, 0, VT_ARGS("udmabuf"));
    assert_int_not_equal(host->status, 0);
    vt_test_assert_contains(vt_test_err(host), "list_limit");
    assert_null(strstr(vt_test_err(host), "over udmabuf's size_limit_mb"));
}

static void scattered_pages_need_the_shipped_limits(void **state)
{
    const char *scatter = vt_test_build_path("tests/hardware/scatter");
    const char *check =
        vt_test_format("VK_DRIVER_FILES=%s VK_ICD_FILENAMES= %s --import udmabuf --check --local=unused",
                       vt_test_lavapipe(), vt_test_host_program());
    set_limits(64, 1024);
    vt_test_vm_run(vm, "%s 4", scatter);
    vt_test_assert_contains(vt_test_vm_run(vm, "! %s 8 2>&1", scatter), "2048 runs of pages are over");
    vt_test_assert_contains(vt_test_vm_run(vm, "%s", check), "WARN  memory import");

    set_limits(shipped_udmabuf_limit("size_limit_mb"), shipped_udmabuf_limit("list_limit"));
    vt_test_vm_run(vm, "%s 8 && %s 512", scatter, scatter);
    assert_null(strstr(vt_test_vm_run(vm, "%s", check), "WARN  memory import"));
}

static struct vt_test_process *run_on_huge_pages(const char *import, const char *const *groups)
{
    set_limits(1024, 65536);
    vt_test_vm_run(vm, "echo 256 >/proc/sys/vm/nr_hugepages");
    struct vt_test_process *host =
        vt_test_vm_spawn(vm, "LD_PRELOAD=%s VK_DRIVER_FILES=%s VK_ICD_FILENAMES= %s --import %s -- %s",
                         vt_test_build_path("tests/render/huge_pages.so"), vt_test_lavapipe(),
                         vt_test_host_program(), import, as_shell_words(client_command(groups)));
    vt_test_wait(host, RUN_TIMEOUT);
    return host;
}

static void ram_of_each_kind_is_mapped(void **state)
{
    set_limits(64, 1024);
    vt_test_vm_run(vm, "echo 4 >/proc/sys/vm/nr_hugepages");
    vt_test_vm_run_cases(vm, "%s", vt_test_build_path("tests/render/vm_ram"));
}

static void ram_on_huge_pages_is_imported_by_pointer(void **state)
{
    vt_test_adopt_cases(run_on_huge_pages("host-pointer", VT_ARGS("scenes:compute", "threads")), RUN_TIMEOUT);
}

static void huge_pages_are_imported_as_dma_bufs(void **state)
{
    vt_test_adopt_cases(run_on_huge_pages("udmabuf", VT_ARGS("scenes:compute")), RUN_TIMEOUT);
}

static void ram_on_huge_pages_names_a_missing_udmabuf(void **state)
{
    vt_test_vm_run(vm, "mv /dev/udmabuf /dev/hidden");
    struct vt_test_process *host = run_on_huge_pages("host-pointer", VT_ARGS("scenes:compute"));
    vt_test_vm_run(vm, "mv /dev/hidden /dev/udmabuf");
    assert_int_not_equal(host->status, 0);
    vt_test_assert_contains(vt_test_err(host), "RAM on hugetlbfs needs /dev/udmabuf");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_memory_cases_pass),
        cmocka_unit_test(the_size_limit_is_named),
        cmocka_unit_test(the_list_limit_is_named),
        cmocka_unit_test(scattered_pages_need_the_shipped_limits),
        cmocka_unit_test(ram_of_each_kind_is_mapped),
        cmocka_unit_test(ram_on_huge_pages_is_imported_by_pointer),
        cmocka_unit_test(huge_pages_are_imported_as_dma_bufs),
        cmocka_unit_test(ram_on_huge_pages_names_a_missing_udmabuf),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, boot, power_off);
}
