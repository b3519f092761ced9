/* The commands that the layer takes over. */
#include "tests/render/layer/layer.h"

struct next_commands next;

const struct hook layer_hooks[] = {LAYER_COMMANDS(DESCRIBE_HOOK) LAYER_OWN_COMMANDS(DESCRIBE_OWN){NULL}};
