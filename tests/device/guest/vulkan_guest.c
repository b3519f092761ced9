/* The Vulkan programs that the device's VM tests run in the guest. The first argument picks one. */
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "guest/transport/transport.h"
#include "tests/device/guest/pictures.h"
#include "tests/support/vulkan/canvas.h"
#include "tests/support/wsi/presenter.h"
#include "xdg-shell.h"

#define NOBODY 65534
#define POISON 0xdeadbeefu
#define POISONED_SIZE (16u << 20)

static struct vt_gpu gpu;
static volatile sig_atomic_t stopping;

static void stop(int signal)
{
    stopping = true;
}

/* Draws and checks frames until SIGTERM, with a dot for every eighth. */
static VkResult draw_frames(void)
{
    VkResult result = VK_SUCCESS;
    struct vt_canvas canvas;
    vt_gpu_init(&gpu, NULL);
    vt_canvas_init(&canvas, &gpu);
    for (uint32_t frame = 1; !stopping && result == VK_SUCCESS; frame++) {
        result = vt_canvas_render(&canvas, 0xff000000 | frame * 0x010307);
        if (frame % 8 == 0) {
            putchar('.');
            fsync(STDOUT_FILENO); /* Linux 6.12 keeps writes to a shared folder back for seconds */
        }
    }
    vt_canvas_fini(&canvas);
    return result;
}

static void render(const char *unused)
{
    VT_CHECK(draw_frames());
}

/* The same, but it may end with a lost device. */
static void outlast(const char *unused)
{
    VkResult result = draw_frames();
    if (result == VK_ERROR_DEVICE_LOST)
        puts("the device is lost");
    else
        VT_CHECK(result);
}

static void present(struct vt_presenter *presenter, const struct vt_window *window, struct vt_pattern pattern)
{
    vt_presenter_init(presenter, &gpu,
                      vt_swapchain_describe(window, VT_GUEST_FORMAT, VK_PRESENT_MODE_FIFO_KHR));
    VT_CHECK(vt_presenter_show(presenter, pattern, NULL));
}

/* `desktop` is an X display, or else a Wayland socket. */
static void show_window(const char *desktop)
{
    struct vt_window window;
    struct vt_presenter presenter;
    vt_gpu_init(&gpu, &vt_presenter_gpu_options);
    vt_window_init(&window, &gpu, desktop[0] == ':' ? VT_WINDOW_XCB : VT_WINDOW_WAYLAND, desktop,
                   VT_GUEST_WINDOW_EXTENT);
    present(&presenter, &window, VT_GUEST_WINDOW_PATTERN);
    while (!stopping) {
        usleep(200000);
        /* A full-screen window would hide the desktop. Weston heeds this only once the window is mapped. */
        if (window.toplevel) {
            xdg_toplevel_unset_fullscreen(window.toplevel);
            assert_true(wl_display_roundtrip(window.wayland) >= 0);
        }
        VT_CHECK(vt_presenter_show(&presenter, VT_GUEST_WINDOW_PATTERN, NULL));
    }
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &gpu);
}

static void show_on_two_monitors(const char *unused)
{
    struct vt_window windows[2];
    struct vt_presenter presenters[2];
    uint32_t count;
    vt_gpu_init(&gpu, &vt_presenter_gpu_options);
    vt_list_displays(&gpu, &count);
    assert_int_equal(count, 2);
    for (uint32_t i = 0; i < 2; i++) {
        vt_window_init_plane(&windows[i], &gpu, i, (VkDisplayModeParametersKHR){VT_GUEST_MONITOR_EXTENT(i)});
        present(&presenters[i], &windows[i], VT_GUEST_MONITOR_PATTERN(i));
    }
    while (!stopping)
        usleep(50000);
    for (uint32_t i = 0; i < 2; i++) {
        vt_presenter_fini(&presenters[i]);
        vt_window_fini(&windows[i], &gpu);
    }
}

/* Prints the first display's size whenever it changes, as one instance sees it. */
static void watch_display(const char *unused)
{
    vt_gpu_init_instance(&gpu, &vt_presenter_gpu_options);
    for (VkExtent2D known = {0}; !stopping; usleep(50000)) {
        uint32_t count;
        VkExtent2D size = vt_list_displays(&gpu, &count)->physicalResolution;
        if (memcmp(&size, &known, sizeof(size)) != 0)
            printf("%ux%u\n", size.width, size.height);
        known = size;
    }
}

/* Keeps the host's GPU writing guest pages for far longer than the test lasts, and says when it has begun. */
_Noreturn static void poison_pages(int report)
{
    struct vt_buffer buffer;
    vt_gpu_init(&gpu, NULL);
    vt_buffer_init(&buffer, &gpu, POISONED_SIZE, 0, VT_MAPPED);
    VkCommandBuffer commands = vt_gpu_begin(&gpu);
    for (unsigned i = 0; i < 20000; i++)
        vkCmdFillBuffer(commands, buffer.handle, 0, VK_WHOLE_SIZE, POISON);
    VT_CHECK(vkEndCommandBuffer(commands));
    VT_CHECK(vt_gpu_submit(&gpu, commands, VK_NULL_HANDLE));
    VT_TEST_WAIT_UNTIL(*(volatile uint32_t *)buffer.data == POISON);
    assert_int_equal(write(report, "!", 1), 1);
    fsync(report);
    for (;;)
        pause();
}

static void poison(const char *unused)
{
    signal(SIGTERM, SIG_DFL);
    poison_pages(STDOUT_FILENO);
}

static size_t free_memory(void)
{
    return (size_t)sysconf(_SC_AVPHYS_PAGES) * VT_PAGE_SIZE;
}

/* Kills such a program, and then takes the guest's free pages and watches them until SIGTERM. */
static void kill_and_reuse(const char *unused)
{
    int ends[2];
    char report;
    assert_int_equal(pipe(ends), 0);
    pid_t victim = fork();
    if (victim == 0)
        poison_pages(ends[1]);
    close(ends[1]);
    assert_int_equal(read(ends[0], &report, 1), 1);

    /* With little else left, whatever the victim's death frees is what comes next. */
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_POPULATE;
    while (free_memory() > 4 * POISONED_SIZE)
        assert_true(mmap(NULL, POISONED_SIZE, PROT_READ | PROT_WRITE, flags, -1, 0) != MAP_FAILED);
    kill(victim, SIGKILL);
    waitpid(victim, NULL, 0);

    /* Its pages come free only once the host has let go, and taking more before that would exhaust RAM. */
    const size_t most = 4 * POISONED_SIZE;
    volatile uint32_t *reused = mmap(NULL, most, PROT_READ | PROT_WRITE, flags & ~MAP_POPULATE, -1, 0);
    assert_true(reused != MAP_FAILED);
    size_t size = 0;
    for (bool first = true, last = false; !last; first = false, usleep(10000)) {
        last = stopping;
        for (; size < most && free_memory() > 2 * POISONED_SIZE; size += VT_PAGE_SIZE)
            reused[size / sizeof(*reused)] = 0;
        if (first)
            puts("reused");
        for (size_t i = 0; i < size / sizeof(*reused); i += VT_PAGE_SIZE / sizeof(*reused)) {
            if (reused[i])
                VT_TEST_FAIL("a reused page holds 0x%x", reused[i]);
        }
    }
}

/* Prints the node that the transport finds, or else its fault. `user` is "root" or "nobody". */
static void find_node(const char *user)
{
    struct vt_transport *transport = vt_test_alloc(vt_transport_size());
    struct vt_fault fault;
    if (strcmp(user, "nobody") == 0)
        assert_true(setgid(NOBODY) == 0 && setuid(NOBODY) == 0);
    puts(vt_transport_init(transport, &fault) ? vt_transport_name(transport) : fault.text);
}

/* What VK_EXT_map_memory_placed needs, also where the headers lack that. */
static void map_a_part(const char *unused)
{
    enum {
        PAGES = 1500,
        FIRST = 3,
        COUNT = 1200,
        WORDS = VT_PAGE_SIZE / sizeof(uint32_t)
    };
    const size_t size = COUNT * VT_PAGE_SIZE;
    struct vt_transport *transport = vt_test_alloc(vt_transport_size());
    struct vt_fault fault;
    struct vt_shmem shmem;
    assert_true(vt_transport_init(transport, &fault));
    assert_int_equal(vt_transport_create_shmem(transport, PAGES * VT_PAGE_SIZE, &shmem), 0);
    volatile uint32_t *whole = shmem.data;
    for (uint32_t page = 0; page < PAGES; page++)
        whole[page * WORDS] = page;
    void *place = mmap(NULL, size, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    const size_t mappings = vt_test_count_mappings(getpid());
    assert_true(vt_transport_map_at(transport, &shmem, FIRST * VT_PAGE_SIZE, size, place));
    assert_true(vt_test_count_mappings(getpid()) <= mappings + 2);
    /* Wine changes the protection of what it has placed. */
    assert_true(mprotect(place, size / 2, PROT_NONE) == 0 &&
                mprotect(place, size, PROT_READ | PROT_WRITE) == 0);
    volatile uint32_t *part = place;
    for (uint32_t page = 0; page < COUNT; page++) {
        assert_int_equal(part[page * WORDS], FIRST + page);
        part[page * WORDS] = ~page;
        assert_int_equal(whole[(FIRST + page) * WORDS], ~page);
    }
}

int main(int argc, char **argv)
{
    const struct {
        const char *name;
        void (*run)(const char *argument);
    } programs[] = {
        {"render", render},       {"window", show_window},  {"monitors", show_on_two_monitors},
        {"watch", watch_display}, {"kill", kill_and_reuse}, {"node", find_node},
        {"poison", poison},       {"place", map_a_part},    {"outlast", outlast},
    };
    setvbuf(stdout, NULL, _IONBF, 0);
    signal(SIGTERM, stop);
    for (size_t i = 0; argc > 1 && i < VT_COUNT(programs); i++) {
        if (strcmp(argv[1], programs[i].name) == 0) {
            programs[i].run(argc > 2 ? argv[2] : "");
            if (gpu.instance)
                vt_gpu_fini(&gpu);
            return 0;
        }
    }
    fprintf(stderr, "vulkan_guest: this is a part of the device's VM tests; run those instead\n");
    return 2;
}
