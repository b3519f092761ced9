/* How a child comes by the supervisor's vt_config: it parses the same arguments, and then takes over what the
 * supervisor has settled since. */
#pragma once

#include "host/supervisor/cli/options.h"

struct vt_arguments {
    char **words; /* ends in NULL */
    size_t count;
};

/* For main(). `argv` must last. */
void vt_arguments_remember(char **argv);
/* Words that mean what those did, without asking a name server again. `options` were parsed from them. Fails
 * only for lack of memory, and then still needs vt_arguments_fini. */
bool vt_arguments_init(struct vt_arguments *arguments, const struct vt_options *options);
/* Takes zeroed ones too. */
void vt_arguments_fini(struct vt_arguments *arguments);

/* Every field of vt_config that changes after parsing has to be here. */
struct vt_settlement {
    bool has_render_node;
    dev_t render_device;
    uint32_t window_count; /* --self-test adds one */
    struct vt_window_size windows[VT_MAX_SCANOUTS];
};

void vt_settlement_init(struct vt_settlement *settlement, const struct vt_config *config);
void vt_settlement_apply(const struct vt_settlement *settlement, struct vt_config *config);
