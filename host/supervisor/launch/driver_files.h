/* The files that a confined driver makes: its shader cache, and those that stand for memory. */
#pragma once

/* For a confined child, before it loads a driver. `cache` is a folder that it may write, or empty. */
void vt_driver_files_prepare(const char *cache);
