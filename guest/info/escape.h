/* Prints text that came from the host or a driver, which may hold any bytes. */
#pragma once

#include <stdio.h>

/* For a terminal: printable ASCII as it is, and any other byte as \xNN. */
void vt_print_escaped(FILE *out, const char *text);

/* A JSON string in ASCII, quotes included. Each byte that is not part of valid UTF-8 becomes U+FFFD. */
void vt_print_json_string(FILE *out, const char *text);
