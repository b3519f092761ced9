/* The command line of vitrine-host: one table gives the parser, the defaults and --help. */
#include "host/supervisor/cli/options.h"

#include <errno.h>
#include <inttypes.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "host/common/log.h"
#include "host/ipc/sink_layout.h"
#include "host/supervisor/cli/origin.h"
#include "host/supervisor/cli/values.h"
#include "protocol/util/error.h"

#define KIB UINT64_C(1024)
#define PIB (KIB << 40)

struct flag;
/* Stores a flag's value in `field`. Failure has logged one line. */
typedef bool flag_setter(const struct flag *flag, const char *value, void *field);

struct flag {
    const char *name;
    const char *value_name; /* NULL if it takes no value */
    flag_setter *set;
    size_t offset; /* of its field in vt_options */
    const char *help;
    const char *fallback; /* the default, as a user would write it */
    uint64_t least;
    uint64_t most;
    char letter;         /* the short form that QEMU's vhost-user-gpu has */
    const char *heading; /* of the group that it begins in --help */
};

static bool set_on(const struct flag *flag, const char *value, void *field)
{
    *(bool *)field = true;
    return true;
}

static bool set_off(const struct flag *flag, const char *value, void *field)
{
    *(bool *)field = false;
    return true;
}

static bool set_text(const struct flag *flag, const char *value, void *field)
{
    const char **text = field;
    if (*text) {
        vt_log("--%s is given twice; give it once", flag->name);
        return false;
    }
    *text = value;
    return true;
}

static bool set_number(const struct flag *flag, const char *value, void *field)
{
    uint64_t *number = field;
    if (vt_parse_number(value, number) && *number >= flag->least && *number <= flag->most)
        return true;
    vt_log("--%s cannot be '%s'; give a number from %" PRIu64 " to %" PRIu64, flag->name, value, flag->least,
           flag->most);
    return false;
}

static bool set_number32(const struct flag *flag, const char *value, void *field)
{
    uint64_t number;
    if (!set_number(flag, value, &number))
        return false;
    *(uint32_t *)field = (uint32_t)number;
    return true;
}

static bool set_size(const struct flag *flag, const char *value, void *field)
{
    uint64_t *size = field;
    if (vt_parse_size(value, size) && *size >= 4 * KIB && *size <= PIB)
        return true;
    vt_log("--%s cannot be '%s'; give a size from 4K to 1024T, such as %s", flag->name, value,
           flag->fallback);
    return false;
}

static bool set_import(const struct flag *flag, const char *value, void *field)
{
    enum vt_import *import = field;
    if (!strcmp(value, "host-pointer")) {
        *import = VT_IMPORT_HOST_POINTER;
    } else if (!strcmp(value, "udmabuf")) {
        *import = VT_IMPORT_UDMABUF;
    } else {
        vt_log("--import cannot be '%s'; give host-pointer or udmabuf", value);
        return false;
    }
    return true;
}

static bool set_extent(const struct flag *flag, const char *value, void *field)
{
    if (vt_parse_window(value, field))
        return true;
    vt_log("--%s cannot be '%s'; give a size such as 1280x720, with sides from 1 to %d", flag->name, value,
           VT_MAX_WINDOW_SIDE);
    return false;
}

static bool refuse(const struct flag *flag, const char *value, const struct vt_error *error)
{
    vt_log("--%s cannot be '%s': %s", flag->name, value, error->text);
    return false;
}

static bool set_address(const struct flag *flag, const char *value, void *field)
{
    struct vt_address *address = field;
    struct vt_error error;
    if (!set_text(flag, value, &address->text))
        return false;
    return vt_address_parse(address, value, &error) || refuse(flag, value, &error);
}

static bool add_origin(const struct flag *flag, const char *value, void *field)
{
    struct vt_vnc_admission *admission = field;
    struct vt_error error;
    if (admission->origin_count == VT_VNC_MAX_ORIGINS) {
        vt_log("--%s is given more than %u times; serve noVNC from fewer sites", flag->name,
               VT_VNC_MAX_ORIGINS);
        return false;
    }
    char *origin = admission->origins[admission->origin_count++];
    return vt_origin_parse(origin, value, &error) || refuse(flag, value, &error);
}

static bool add_gpu(const struct flag *flag, const char *value, void *field)
{
    const char **gpus = field;
    for (uint32_t i = 0; i < VT_MAX_GPUS; i++) {
        if (!gpus[i])
            return set_text(flag, value, &gpus[i]);
    }
    vt_log("--gpu is given too often; a device has %u GPUs at most", VT_MAX_GPUS);
    return false;
}

static bool add_window(const struct flag *flag, const char *value, void *field)
{
    struct vt_config *config = field;
    if (config->window_count == VT_MAX_SCANOUTS) {
        vt_log("--window is given too often; a device has %u displays at most", VT_MAX_SCANOUTS);
        return false;
    }
    return set_extent(flag, value, &config->windows[config->window_count++]);
}

static bool add_allowed(const struct flag *flag, const char *value, void *field)
{
    struct vt_options *options = field;
    if (options->allowed_count == VT_MAX_ALLOWED_PATHS) {
        vt_log("--sandbox-allow is given more than %d times; name a folder instead", VT_MAX_ALLOWED_PATHS);
        return false;
    }
    options->allowed[options->allowed_count++] = value;
    return true;
}

#define AT(field) offsetof(struct vt_options, field)

/* clang-format off */
static const struct flag flags[] = {
    {"socket-path", "PATH", set_text, AT(socket_path), "serve QEMU on this vhost-user socket", .letter = 's',
     .heading = "Whom to serve"},
    {"fd", "N", set_number32, AT(fd), "serve QEMU on this inherited socket", .least = 3,
     .most = INT_MAX, .letter = 'f'},
    {"local", "PATH", set_text, AT(local_path), "serve local clients, who set VITRINE_SOCKET=PATH"},

    {"gpu", "INDEX-OR-NAME", add_gpu, AT(config.gpus), "a GPU to serve, or several (default: the render node's)",
     .heading = "The host's GPU"},
    {"layers", "A,B", set_text, AT(config.layers), "Vulkan layers to enable on the host's side"},
    {"import", "WAY", set_import, AT(config.import), "share memory only by host-pointer, or only by udmabuf"},
    {"shader-cache", "DIR", set_text, AT(shader_cache), "keep compiled shaders here; give each VM its own"},
    {"virgl", NULL, set_on, AT(config.virgl), "serve OpenGL too (the default)", .letter = 'v'},
    {"no-virgl", NULL, set_off, AT(config.virgl), "serve only Vulkan and 2D"},
    {"render-node", "PATH", set_text, AT(config.render_node), "the GPU's DRM node (default: the most capable)", .letter = 'r'},

    {"max-outputs", "N", set_number32, AT(config.max_outputs), "how many there are; match QEMU's max_outputs",
     .least = 1, .most = VT_MAX_SCANOUTS, .heading = "Displays"},
    {"window", "WxH", add_window, AT(config), "show one in a window on this desktop; may be repeated"},
    {"host-displays", NULL, set_on, AT(config.host_displays), "show them on this machine's monitors"},

    {"vnc-listen", "ADDRESS", set_address, AT(vnc_addresses[VT_VNC_TRANSPORT_RFB]), "show a display to VNC viewers",
     .heading = "VNC (an ADDRESS is a Unix socket's path, a port on loopback, or HOST:PORT)"},
    {"vnc-websocket", "ADDRESS", set_address, AT(vnc_addresses[VT_VNC_TRANSPORT_WEBSOCKET]),
     "show it to browsers, through noVNC"},
    {"vnc-allow-origin", "SITE", add_origin, AT(config.vnc.admission),
     "let in noVNC pages from https://HOST too; may be repeated"},
    {"vnc-size", "WxH", set_extent, AT(config.vnc.size), "its preferred mode (default: 1280x800)"},
    {"vnc-keyboard", "LAYOUT", set_text, AT(config.vnc.keyboard), "the guest's keyboard layout (default: us)"},
    {"vnc-raw-keys", NULL, set_on, AT(config.vnc.raw_keys), "pass on a viewer's keys, not its characters"},
    {"vnc-password-file", "FILE", set_text, AT(config.vnc.password_file), "ask viewers for the password in it"},
    {"vnc-cert", "FILE", set_text, AT(config.vnc.cert_file), "use TLS, with this certificate in PEM"},
    {"vnc-key", "FILE", set_text, AT(config.vnc.key_file), "the certificate's private key, in PEM"},
    {"vnc-login-timeout", "N", set_number32, AT(config.vnc.admission.login_seconds),
     "seconds that a viewer has to log in (default: 300)", .least = 1, .most = 86400},

    {"input-socket", "PATH", set_text, AT(input_path), "serve QEMU's vhost-user-input devices on this socket",
     .heading = "Input"},
    {"input-fd", "N", set_number32, AT(input_fd), "serve them on this inherited listening socket", .least = 3,
     .most = INT_MAX},
    {"mouse-as-finger", NULL, set_on, AT(config.mouse_as_finger), "make the mouse touch the guest's screen"},

    {"max-contexts", "N", set_number, AT(config.limits.contexts), "Vulkan instances and OpenGL contexts", "256",
     1, 4096, .heading = "Limits; totals count all clients (a SIZE is bytes, or ends in K, M, G or T)"},
    {"max-devices", "N", set_number, AT(config.limits.devices), "Vulkan devices of one instance", "1024", 1, 65536},
    {"max-objects", "N", set_number, AT(config.limits.objects), "live Vulkan objects", "16777216", 1, UINT32_MAX},
    {"max-device-memory", "SIZE", set_size, AT(config.limits.device_memory), "memory taken from the GPU", "64G"},
    {"max-shared-memory", "SIZE", set_size, AT(config.limits.shared_memory), "memory shared with clients", "64G"},
    {"max-resource-size", "SIZE", set_size, AT(config.limits.resource_size), "one shared resource", "4G"},
    {"max-command-size", "SIZE", set_size, AT(config.limits.command_size), "one Vulkan command", "512M"},
    {"max-chain-depth", "N", set_number, AT(config.limits.chain_depth), "structures in one pNext chain", "512",
     1, 4096},
    {"max-log-rate", "N", set_number, AT(config.limits.log_rate), "log lines a second", "100", 1, 1000000},

    {"sandbox-allow", "PATH", add_allowed, 0, "let drivers read and write this too; may be repeated",
     .heading = "The sandbox"},
    {"no-sandbox", NULL, set_off, AT(config.sandbox), "confine nothing; for debugging"},

    {"check", NULL, set_on, AT(check), "test each prerequisite, and name the remedies",
     .heading = "Instead of serving"},
    {"self-test", NULL, set_on, AT(self_test), "render and present on this GPU, and print a report"},
    {"print-capabilities", NULL, set_on, AT(print_capabilities), "describe this vhost-user backend in JSON",
     .letter = 'c'},
    {"help", NULL, set_on, AT(help), "show this help", .letter = 'h'},
    {"version", NULL, set_on, AT(version), "show the version"},
};
/* clang-format on */

void vt_options_print_help(void)
{
    puts("Usage: vitrine-host [OPTION]... --socket-path PATH | --fd N | --local PATH\n"
         "       vitrine-host [OPTION]... -- COMMAND [ARGUMENT]...\n"
         "\n"
         "Gives a QEMU guest, or local programs, this machine's GPU through Vulkan.\n"
         "With --, runs COMMAND on a renderer of its own and returns its exit status.");
    for (const struct flag *flag = flags; flag < flags + VT_COUNT(flags); flag++) {
        char usage[64];
        snprintf(usage, sizeof(usage), "--%s %s", flag->name, flag->value_name ? flag->value_name : "");
        if (flag->heading)
            printf("\n%s:\n", flag->heading);
        if (flag->letter)
            printf("  -%c, %-25s %s", flag->letter, usage, flag->help);
        else
            printf("      %-25s %s", usage, flag->help);
        if (flag->fallback)
            printf(" (default: %s)", flag->fallback);
        putchar('\n');
    }
    puts("\nThe Vulkan loader's own variables, such as VK_DRIVER_FILES, choose the host's driver.");
}

/* `word` begins with a dash. Abbreviations are not taken, so that a new flag breaks no script. */
static const struct flag *find_flag(const char *word)
{
    size_t length = strcspn(word, "=");
    for (const struct flag *flag = flags; flag < flags + VT_COUNT(flags); flag++) {
        if (length == 2 && word[1] == flag->letter)
            return flag;
        if (word[1] == '-' && length - 2 == strlen(flag->name) && !strncmp(word + 2, flag->name, length - 2))
            return flag;
    }
    return NULL;
}

/* Returns how many words the flag took, or 0 after logging why it is wrong. */
static int parse_flag(struct vt_options *options, char **words)
{
    if (words[0][0] != '-') {
        vt_log("unexpected argument '%s'; put -- before a command, or see --help", words[0]);
        return 0;
    }
    const struct flag *flag = find_flag(words[0]);
    if (!flag) {
        vt_log("unknown option '%s'; see --help", words[0]);
        return 0;
    }
    const char *equals = strchr(words[0], '=');
    const char *value = equals ? equals + 1 : NULL;
    int taken = 1;
    if (value && !flag->value_name) {
        vt_log("--%s takes no value; see --help", flag->name);
        return 0;
    }
    if (!value && flag->value_name && words[1] && strncmp(words[1], "--", 2) != 0)
        value = words[taken++];
    if (flag->value_name && (!value || !*value)) {
        vt_log("--%s needs a value; write --%s %s", flag->name, flag->name, flag->value_name);
        return 0;
    }
    return flag->set(flag, value, (char *)options + flag->offset) ? taken : 0;
}

static bool is_same(const char *path, const char *other)
{
    return path && other && !strcmp(path, other);
}

static bool check_input(const struct vt_options *options, struct vt_error *error)
{
    const struct vt_config *config = &options->config;
    if (options->input_path && options->input_fd >= 0)
        return vt_fail(error, EINVAL, "--input-socket and --input-fd exclude each other; give one");
    if (is_same(options->input_path, options->socket_path) ||
        is_same(options->input_path, options->local_path) ||
        (options->input_fd >= 0 && options->input_fd == options->fd))
        return vt_fail(error, EINVAL, "input has the same socket as the GPU; give each its own");
    if (config->takes_input && !config->serves_vm)
        return vt_fail(error, EINVAL, "input devices are for a VM; add --socket-path PATH or --fd N");
    if (config->mouse_as_finger && !config->takes_input)
        return vt_fail(error, EINVAL, "--mouse-as-finger needs input devices; add --input-socket PATH");
    return true;
}

static bool check_vnc_address(const struct vt_options *options, const struct vt_address *address,
                              struct vt_error *error)
{
    if (is_same(address->path, options->socket_path) || is_same(address->path, options->local_path) ||
        is_same(address->path, options->input_path))
        return vt_fail(error, EINVAL, "VNC has the same socket as the GPU or input; give each its own");
    if (address->text && !vt_address_is_local(address) && !options->config.vnc.cert_file)
        return vt_fail(error, EINVAL,
                       "%s is beyond loopback, where VNC needs TLS and a password; add --vnc-cert, --vnc-key "
                       "and --vnc-password-file, or give only a port",
                       address->text);
    return true;
}

static bool check_origins(const struct vt_options *options, struct vt_error *error)
{
    const struct vt_vnc_config *vnc = &options->config.vnc;
    if (vnc->admission.origin_count && !options->vnc_addresses[VT_VNC_TRANSPORT_WEBSOCKET].text)
        return vt_fail(error, EINVAL, "--vnc-allow-origin is for browsers; add --vnc-websocket ADDRESS");
    for (uint32_t i = 0; i < vnc->admission.origin_count; i++) {
        if (!vnc->password_file && !strcmp(vnc->admission.origins[i], VT_VNC_ANY_ORIGIN))
            return vt_fail(error, EINVAL,
                           "--vnc-allow-origin '*' would give every web site the guest's console; name your "
                           "site, or add --vnc-password-file FILE");
    }
    return true;
}

static bool check_vnc(const struct vt_options *options, struct vt_error *error)
{
    const struct vt_config *config = &options->config;
    const struct vt_vnc_config *vnc = &config->vnc;
    const struct vt_address *rfb = &options->vnc_addresses[VT_VNC_TRANSPORT_RFB];
    const struct vt_address *websocket = &options->vnc_addresses[VT_VNC_TRANSPORT_WEBSOCKET];
    bool has_settings = vnc->size.width || vnc->keyboard || vnc->raw_keys || vnc->password_file ||
                        vnc->cert_file || vnc->key_file || vnc->admission.login_seconds;
    if (!vnc->enabled && has_settings)
        return vt_fail(error, EINVAL, "VNC has settings but no address; add --vnc-listen ADDRESS");
    if (!vnc->enabled)
        return true;
    if (config->host_displays)
        return vt_fail(error, EINVAL, "VNC and --host-displays exclude each other; give one");
    if (vt_sink_layout_vnc_scanout(config) >= vt_sink_layout_limit(config))
        return vt_fail(error, EINVAL,
                       "no display is left for VNC; raise --max-outputs, or give fewer --window");
    if (!vnc->cert_file != !vnc->key_file)
        return vt_fail(error, EINVAL, "--vnc-cert and --vnc-key go together; give both");
    if (vnc->cert_file && !vnc->password_file)
        return vt_fail(error, EINVAL, "TLS alone would let anyone in; add --vnc-password-file FILE");
    if (is_same(rfb->path, websocket->path))
        return vt_fail(error, EINVAL,
                       "--vnc-listen and --vnc-websocket name the same socket; give each its own");
    return check_vnc_address(options, rfb, error) && check_vnc_address(options, websocket, error);
}

static bool check_together(const struct vt_options *options, struct vt_error *error)
{
    const struct vt_config *config = &options->config;
    if (options->command && !options->command[0])
        return vt_fail(error, EINVAL, "no command follows --; add one, as in vitrine-host -- vulkaninfo");
    if (options->socket_path && options->fd >= 0)
        return vt_fail(error, EINVAL, "--socket-path and --fd exclude each other; give one");
    if (is_same(options->socket_path, options->local_path))
        return vt_fail(error, EINVAL, "--socket-path and --local name the same socket; give each its own");
    bool serves = config->serves_vm || options->local_path || options->command;
    if (options->self_test && (serves || options->check))
        return vt_fail(error, EINVAL, "--self-test serves nobody, and includes --check; give it alone");
    if (options->self_test && config->gpus[1])
        return vt_fail(error, EINVAL, "--self-test tries one GPU; run it once with each --gpu");
    if (!serves && !options->check && !options->self_test)
        return vt_fail(
            error, EINVAL,
            "nobody to serve; give --socket-path PATH, --fd N, --local PATH or -- COMMAND, or see --help");
    if (config->max_outputs && config->window_count > config->max_outputs)
        return vt_fail(
            error, EINVAL,
            "there are more --window than --max-outputs; raise that, and QEMU's max_outputs with it");
    return true;
}

/* The vhost-user conventions have --print-capabilities ignore whatever else is given. */
static bool asks_for_capabilities(char **words)
{
    for (; *words && strcmp(*words, "--") != 0; words++) {
        if (!strcmp(*words, "--print-capabilities"))
            return true;
    }
    return false;
}

bool vt_options_parse(struct vt_options *options, char **argv)
{
    *options = (struct vt_options){.config = {.virgl = true, .sandbox = true}, .fd = -1, .input_fd = -1};
    for (const struct flag *flag = flags; flag < flags + VT_COUNT(flags); flag++) {
        if (flag->fallback)
            flag->set(flag, flag->fallback, (char *)options + flag->offset);
    }

    char **words = argv[0] ? argv + 1 : argv;
    options->print_capabilities = asks_for_capabilities(words);
    while (*words && !options->help && !options->version && !options->print_capabilities) {
        if (!strcmp(*words, "--")) {
            options->command = words + 1;
            break;
        }
        int taken = parse_flag(options, words);
        if (!taken)
            return false;
        words += taken;
    }
    if (options->help || options->version || options->print_capabilities)
        return true;

    options->config.serves_vm = options->socket_path || options->fd >= 0;
    options->config.takes_input = options->input_path || options->input_fd >= 0;
    for (size_t i = 0; i < VT_VNC_TRANSPORT_COUNT; i++)
        options->config.vnc.enabled |= options->vnc_addresses[i].text != NULL;
    struct vt_error error;
    if (check_together(options, &error) && check_input(options, &error) && check_origins(options, &error) &&
        check_vnc(options, &error))
        return true;
    vt_log("%s", error.text);
    return false;
}
