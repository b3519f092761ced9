/* vitrine-host: reads the command line, and does what it asks. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "host/common/log.h"
#include "host/common/sanitizer.h"
#include "host/supervisor/check.h"
#include "host/supervisor/launch/arguments.h"
#include "host/supervisor/launch/child.h"
#include "host/supervisor/self_test.h"
#include "host/supervisor/supervisor.h"
#include "host/supervisor/system/hardware.h"

/* Otherwise a socket could get a standard descriptor's number, and the log would be written to it. */
static void fill_standard_descriptors(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0)
            (void)!open("/dev/null", O_RDWR);
    }
}

static int run(struct vt_options *options)
{
    if (options->print_capabilities)
        printf("{\n  \"type\": \"gpu\",\n  \"features\": [%s]\n}\n",
               VT_WITH_VIRGL ? "\"render-node\", \"virgl\"" : "");
    else if (options->help)
        vt_options_print_help();
    else if (options->version)
        printf("vitrine-host %s (wire versions %u to %u)\n", VT_VERSION, VT_WIRE_VERSION_MIN,
               VT_WIRE_VERSION_MAX);
    else if (!vt_hardware_settle_render_node(&options->config))
        return EXIT_FAILURE;
    else if (options->self_test)
        return vt_self_test(options);
    else
        return options->check ? vt_check(options) : vt_supervise(options);
    return fflush(stdout) ? EXIT_FAILURE : EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    struct vt_options options;
    vt_child_run_if_ordered(argv);
    fill_standard_descriptors();
    vt_arguments_remember(argv);
    if (!vt_options_parse(&options, argv))
        return VT_EXIT_USAGE;

    vt_sanitizer_watch();
    int status = run(&options);
    if (!vt_sanitizer_has_reported())
        return status;
    vt_log_lift_limit();
    vt_log("a sanitizer found an error in one of the host's processes; see its report");
    return status ? status : EXIT_FAILURE;
}
