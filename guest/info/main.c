/* vitrine-info: what Vitrine offers here, or why it offers nothing. */
#include <stdlib.h>
#include <string.h>

#include "guest/info/escape.h"
#include "guest/info/survey.h"

#define EXIT_USAGE 2

static const char usage[] =
    "Usage: vitrine-info [OPTION]\n"
    "Reports Vitrine's Vulkan device, its surfaces and its displays, and where on the host each answer\n"
    "came from. If there is no device it says why, and the exit status is 1.\n"
    "\n"
    "  --json     print the report as JSON\n"
    "  --check    test each prerequisite, and name the remedy for each that fails\n"
    "  --help     show this text\n"
    "  --version  show the version\n";

static int say_no_device(bool as_json, const char *why)
{
    fputs("vitrine-info: no device: ", stderr);
    vt_print_escaped(stderr, why);
    fputc('\n', stderr);
    if (as_json) {
        fputs("{\"error\": ", stdout);
        vt_print_json_string(stdout, why);
        puts("}");
    }
    return EXIT_FAILURE;
}

static int print_survey(bool as_json, const struct vt_info_route *route, const struct vt_loader *loader)
{
    struct vt_survey survey;
    bool answered = vt_survey_init(&survey, route, loader);
    if (as_json)
        vt_survey_print_json(&survey);
    else
        vt_survey_print_text(&survey);
    vt_survey_fini(&survey);
    if (!answered)
        fputs("vitrine-info: some queries failed; try again, and read vitrine-host's log\n", stderr);
    return answered ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int report(bool as_json)
{
    struct vt_info_route route;
    struct vt_fault fault;
    if (!vt_info_route_find(&route, &fault))
        return say_no_device(as_json, fault.text);
    struct vt_loader loader;
    vt_loader_init(&loader);
    int status = loader.physical ? print_survey(as_json, &route, &loader)
                                 : say_no_device(as_json, vt_explain_absence(&loader));
    vt_loader_fini(&loader);
    return status;
}

static int refuse(const char *what, const char *argument)
{
    fprintf(stderr, "vitrine-info: %s \"", what);
    vt_print_escaped(stderr, argument);
    fputs("\"; see vitrine-info --help\n", stderr);
    return EXIT_USAGE;
}

static int run(const char *option)
{
    if (!option || !strcmp(option, "--json"))
        return report(option != NULL);
    if (!strcmp(option, "--check"))
        return vt_check_prerequisites() ? EXIT_SUCCESS : EXIT_FAILURE;
    if (!strcmp(option, "--help") || !strcmp(option, "-h"))
        fputs(usage, stdout);
    else if (!strcmp(option, "--version"))
        puts("vitrine-info " VT_VERSION);
    else
        return refuse("unknown option", option);
    return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
    int status = argc > 2 ? refuse("give one option at most, without", argv[2]) : run(argv[1]);
    if (fflush(stdout) || ferror(stdout)) {
        perror("vitrine-info: cannot write the report");
        return EXIT_FAILURE;
    }
    return status;
}
