/* A worker's mappings of each kind of RAM that VMMs make, on a kernel that has udmabuf and huge pages. */
#include <errno.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "host/driver/udmabuf.h"
#include "host/worker/core/mappings.h"
#include "protocol/util/futex.h"
#include "tests/support/process.h"

#define FILE_SIZE (4u << 20)
#define RUN_COUNT 300u
#define RUN_SIZE (2 * VT_PAGE_SIZE)

struct ram {
    int fds[3]; /* the list of runs, and two files */
    uint8_t *views[2];
    struct vt_page_run runs[RUN_COUNT];
};

/* The runs take turns between the files, and go down through both huge pages of each. */
static struct ram *create_ram(unsigned flags)
{
    struct ram *ram = vt_test_alloc(sizeof(*ram));
    for (size_t i = 0; i < VT_COUNT(ram->views); i++) {
        int fd = memfd_create("ram", flags);
        assert_int_equal(ftruncate(fd, FILE_SIZE), 0);
        fcntl(fd, F_ADD_SEALS, F_SEAL_SHRINK); /* as the device tries */
        ram->fds[1 + i] = fd;
        ram->views[i] = mmap(NULL, FILE_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
        assert_true(ram->views[i] != MAP_FAILED);
    }
    for (uint32_t i = 0; i < RUN_COUNT; i++)
        ram->runs[i] = (struct vt_page_run){(RUN_COUNT - i) * UINT64_C(3) * VT_PAGE_SIZE, RUN_SIZE, i % 2};
    ram->fds[0] = memfd_create("runs", 0);
    assert_int_equal(write(ram->fds[0], ram->runs, sizeof(ram->runs)), sizeof(ram->runs));
    return ram;
}

static struct vt_mapping *map(const struct ram *ram)
{
    struct vt_mappings *mappings = vt_test_alloc(sizeof(*mappings));
    vt_mappings_init(mappings, true);
    struct vt_error error;
    if (!vt_mappings_add(mappings, 1, RUN_COUNT, ram->fds, VT_COUNT(ram->fds), &error))
        VT_TEST_FAIL("%s", error.text);
    return vt_mappings_get(mappings, 1, 0, (uint64_t)RUN_COUNT * RUN_SIZE);
}

static void parts_of_huge_pages_are_mapped_in_order(void **state)
{
    const struct ram *ram = create_ram(MFD_HUGETLB | MFD_ALLOW_SEALING);
    const struct vt_mapping *mapping = map(ram);
    for (uint32_t i = 0; i < RUN_COUNT; i++) {
        const uint64_t offset = (uint64_t)i * RUN_SIZE + VT_PAGE_SIZE;
        memcpy(mapping->data + offset, &offset, sizeof(offset));
        assert_memory_equal(ram->views[i % 2] + ram->runs[i].offset + VT_PAGE_SIZE, &offset, sizeof(offset));

        struct vt_memory alias = {0};
        struct vt_error error;
        _Atomic uint32_t *word = vt_mapping_futex_page(mapping, offset, &alias, &error);
        assert_non_null(word);
        vt_futex_wait(word, (uint32_t)offset, 0);
        assert_int_equal(errno, ETIMEDOUT);
        vt_memory_fini(&alias);
    }
}

static bool can_make_udmabuf(unsigned flags, struct vt_error *error)
{
    const struct vt_mapping *mapping = map(create_ram(flags));
    return vt_udmabuf_create(vt_mapping_pages(mapping), 0, mapping->size, error) >= 0;
}

static void libkruns_ram_needs_the_manuals_sysctl_for_udmabuf(void **state)
{
    struct vt_error error;
    assert_false(can_make_udmabuf(MFD_CLOEXEC, &error));
    vt_test_assert_contains(error.text, "vm.memfd_noexec");
    vt_test_write_file("/proc/sys/vm/memfd_noexec", "1");
    bool is_made = can_make_udmabuf(MFD_CLOEXEC, &error);
    vt_test_write_file("/proc/sys/vm/memfd_noexec", "0");
    assert_true(is_made);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(parts_of_huge_pages_are_mapped_in_order),
        cmocka_unit_test(libkruns_ram_needs_the_manuals_sysctl_for_udmabuf),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
