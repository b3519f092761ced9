/* The commands that the layer takes over. */
#include "tests/render/layer/layer.h"

struct next_commands next;

/* clang-format off */
const struct hook layer_hooks[] = {
    LAYER_COMMANDS(DESCRIBE_HOOK)
    LAYER_RECORDED_COMMANDS(DESCRIBE_HOOK)
    LAYER_CALLED_COMMANDS(DESCRIBE_NEXT)
    LAYER_OWN_COMMANDS(DESCRIBE_OWN)
    {NULL},
};
/* clang-format on */
