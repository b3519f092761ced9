/* async-random [OPTION...]: runs random programs of valid calls on whichever driver the loader finds, and
 * checks every answer against what the specification permits. */
#include <getopt.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "tests/async/random/program.h"

static const char usage[] =
    "usage: async-random [OPTION...]\n"
    "  --seed N       the first seed, from 1 on\n"
    "  --seeds N      how many to run\n"
    "  --repeat N     how often to run each, as the timing of threads is not the seed's\n"
    "  --no-failures  no allocation fails\n"
    "  --trace        print every step\n";

struct options {
    uint32_t first_seed;
    uint32_t seed_count;
    uint32_t repeat_count;
    bool has_failures;
    bool is_traced;
};

/* What to print however the process ends, or nothing between seeds. */
static char report[256];

static void end_with_report(void)
{
    if (!report[0])
        return;
    const ssize_t written = write(STDERR_FILENO, report, strlen(report));
    (void)written;
    _exit(EXIT_FAILURE);
}

static void on_signal(int number)
{
    static const char hung[] = "the program hangs\n";
    if (number == SIGALRM && write(STDERR_FILENO, hung, sizeof(hung) - 1) < 0)
        _exit(EXIT_FAILURE);
    end_with_report();
    signal(number, SIG_DFL);
    raise(number);
}

static bool parse_count(const char *text, uint32_t *count)
{
    char *end;
    const unsigned long value = strtoul(text, &end, 10);
    *count = (uint32_t)value;
    return !*end && value > 0 && value <= INT32_MAX;
}

static bool parse_options(int argc, char **argv, struct options *options)
{
    static const struct option known[] = {
        {"seed", required_argument, NULL, 's'},   {"seeds", required_argument, NULL, 'n'},
        {"repeat", required_argument, NULL, 'r'}, {"no-failures", no_argument, NULL, 'f'},
        {"trace", no_argument, NULL, 't'},        {NULL},
    };
    for (bool is_valid = true; is_valid;) {
        switch (getopt_long(argc, argv, "", known, NULL)) {
        case 's':
            is_valid = parse_count(optarg, &options->first_seed);
            break;
        case 'n':
            is_valid = parse_count(optarg, &options->seed_count);
            break;
        case 'r':
            is_valid = parse_count(optarg, &options->repeat_count);
            break;
        case 'f':
            options->has_failures = false;
            break;
        case 't':
            options->is_traced = true;
            break;
        case -1:
            return optind == argc;
        default:
            is_valid = false;
        }
    }
    return false;
}

static void run_seed(const struct store *store, const struct options *options, uint32_t seed)
{
    static struct program program;
    program = (struct program){store->device, store, options->has_failures, options->is_traced,
                               .is_serial = store->device->queue_count == 1};
    snprintf(report, sizeof(report),
             "seed %u has failed; in the same environment, repeat it with\n"
             "    async-random --seed %u --repeat 100 --trace%s\n",
             seed, seed, options->has_failures ? "" : " --no-failures");
    alarm(VT_TEST_TIMEOUT);
    trace(&program, "seed %u", seed);
    program_run(&program, seed);
    /* A fault in the last destructions is this seed's too. */
    device_give_order(store->device, ORDER_BEHAVE);
    VT_CHECK(vkDeviceWaitIdle(store->device->handle));
    alarm(0);
    report[0] = '\0';
}

int main(int argc, char **argv)
{
    struct options options = {1, 1, 1, .has_failures = true};
    if (!parse_options(argc, argv, &options)) {
        fputs(usage, stderr);
        return 2;
    }
    struct device device;
    struct store store;
    device_init(&device);
    store_init(&store, &device, MAX_SETS);
    atexit(end_with_report);
    signal(SIGABRT, on_signal);
    signal(SIGALRM, on_signal);
    signal(SIGSEGV, on_signal);

    for (uint32_t i = 0; i < options.seed_count; i++) {
        for (uint32_t run = 0; run < options.repeat_count; run++)
            run_seed(&store, &options, options.first_seed + i);
    }
    printf("%u seeds have passed on %u queues of %s\n", options.seed_count, device.queue_count,
           device.queues->properties.deviceName);
    store_fini(&store);
    device_fini(&device);
    return 0;
}
