/* Passes the command line on to children. */
#include "host/supervisor/launch/arguments.h"

#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static char **given;

void vt_arguments_remember(char **argv)
{
    given = argv;
}

/* `word` up to the address in it, and then that address in numbers. */
static char *with_numbers(const char *word, const struct vt_address *address)
{
    char host[NI_MAXHOST];
    if (getnameinfo((const struct sockaddr *)&address->socket, address->size, host, sizeof(host), NULL, 0,
                    NI_NUMERICHOST))
        return strdup(word);
    char *copy;
    bool has_brackets = address->socket.ss_family == AF_INET6;
    if (asprintf(&copy, "%.*s%s%s%s:%u", (int)(address->text - word), word, has_brackets ? "[" : "", host,
                 has_brackets ? "]" : "", address->port) < 0)
        return NULL;
    return copy;
}

static char *copy_word(const char *word, const struct vt_options *options)
{
    for (size_t i = 0; i < VT_COUNT(options->vnc_addresses); i++) {
        const struct vt_address *address = &options->vnc_addresses[i];
        bool is_in_word = (uintptr_t)address->text - (uintptr_t)word < strlen(word);
        if (is_in_word && !address->path)
            return with_numbers(word, address);
    }
    return strdup(word);
}

bool vt_arguments_init(struct vt_arguments *arguments, const struct vt_options *options)
{
    /* COMMAND's own arguments are none of a child's business. */
    size_t count = 0;
    while (given[count] && !(count && &given[count - 1] == options->command))
        count++;
    *arguments = (struct vt_arguments){.words = (char **)calloc(count + 1, sizeof(*arguments->words))};
    if (!arguments->words)
        return false;
    for (; arguments->count < count; arguments->count++) {
        arguments->words[arguments->count] = copy_word(given[arguments->count], options);
        if (!arguments->words[arguments->count])
            return false;
    }
    return true;
}

void vt_arguments_fini(struct vt_arguments *arguments)
{
    for (size_t i = 0; i < arguments->count; i++)
        free(arguments->words[i]);
    free((void *)arguments->words);
    *arguments = (struct vt_arguments){0};
}

void vt_settlement_init(struct vt_settlement *settlement, const struct vt_config *config)
{
    settlement->has_render_node = config->render_node != NULL;
    settlement->render_device = config->render_device;
    settlement->window_count = config->window_count;
    memcpy(settlement->windows, config->windows, sizeof(settlement->windows));
}

void vt_settlement_apply(const struct vt_settlement *settlement, struct vt_config *config)
{
    if (!settlement->has_render_node)
        config->render_node = NULL;
    config->render_device = settlement->render_device;
    config->window_count = settlement->window_count;
    memcpy(config->windows, settlement->windows, sizeof(config->windows));
}
