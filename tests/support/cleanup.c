/* Stops a test's processes and removes its folder: at exit, or else from a janitor that outlives the test. */
#include "tests/support/cleanup.h"

#include <errno.h>
#include <ftw.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/process.h"

#define MAX_GROUPS 1024
#define GRACE_SECONDS 10

static char folder[] = "/tmp/vitrine-test-XXXXXX";
static pid_t owner;
static pid_t *groups; /* shared with the janitor; 0 is a free slot */

static int remove_entry(const char *path, const struct stat *status, int type, struct FTW *position)
{
    remove(path);
    return 0;
}

static void signal_groups(int signal)
{
    for (size_t i = 0; i < MAX_GROUPS; i++) {
        if (groups[i])
            kill(-groups[i], signal);
    }
}

static bool leaders_have_ended(void)
{
    for (size_t i = 0; i < MAX_GROUPS; i++) {
        if (groups[i] && vt_test_is_alive(groups[i]))
            return false;
    }
    return true;
}

static void clean(void)
{
    signal_groups(SIGTERM);
    signal_groups(SIGCONT);
    (void)VT_TEST_HOLDS_WITHIN(GRACE_SECONDS, leaders_have_ended());
    signal_groups(SIGKILL);
    memset(groups, 0, MAX_GROUPS * sizeof(*groups));
    nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS | FTW_MOUNT);
}

static void clean_at_exit(void)
{
    if (getpid() == owner)
        clean();
}

static _Noreturn void run_janitor(int owner_fd)
{
    setsid();
    dup2(owner_fd, 0);
    close_range(1, ~0u, 0);
    struct pollfd end = {.fd = 0, .events = POLLIN};
    while (poll(&end, 1, -1) < 0 && errno == EINTR)
        continue;
    clean();
    _exit(0);
}

static void init(void)
{
    if (owner)
        return;
    groups =
        mmap(NULL, MAX_GROUPS * sizeof(*groups), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    int owner_fd = pidfd_open(getpid(), 0);
    if (groups == MAP_FAILED || owner_fd < 0 || !mkdtemp(folder))
        VT_TEST_FAIL("cannot prepare a temporary folder: %s", strerror(errno));
    owner = getpid();
    atexit(clean_at_exit);

    /* The second fork keeps the janitor out of the test's own count of children. */
    pid_t middle = fork();
    if (middle == 0) {
        if (fork() == 0)
            run_janitor(owner_fd);
        _exit(0);
    }
    close(owner_fd);
    assert_int_equal(waitpid(middle, NULL, 0), middle);
}

const char *vt_test_cleanup_folder(void)
{
    init();
    return folder;
}

static bool replace_group(pid_t old, pid_t replacement)
{
    init();
    for (size_t i = 0; i < MAX_GROUPS; i++) {
        if (groups[i] == old) {
            groups[i] = replacement;
            return true;
        }
    }
    return false;
}

void vt_test_cleanup_add(pid_t group)
{
    if (!replace_group(0, group)) {
        kill(-group, SIGKILL);
        VT_TEST_FAIL("more than %d processes are running", MAX_GROUPS);
    }
}

bool vt_test_cleanup_remove(pid_t group)
{
    return replace_group(group, 0);
}
