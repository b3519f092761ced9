/* The numbers, sizes and window sizes of the command line. Each parser takes the whole text or fails. */
#pragma once

#include "host/common/config.h"

bool vt_parse_number(const char *text, uint64_t *value);
/* Bytes, with an optional K, M, G or T for a power of 1024, as in 512M or 2GiB. */
bool vt_parse_size(const char *text, uint64_t *value);
/* WxH, with sides from 1 to VT_MAX_WINDOW_SIDE. */
bool vt_parse_window(const char *text, struct vt_window_size *size);

#define VT_MAX_WINDOW_SIDE 8192
