/* Carries a sanitizer's report in any of the host's processes to vitrine-host's exit status. */
#pragma once

#include <stdbool.h>

/* Whether the program was built with ASan, UBSan or TSan. */
bool vt_sanitizer_is_present(void);

/* Starts noting the reports of this process, and of all that it forks later. */
void vt_sanitizer_watch(void);
bool vt_sanitizer_has_reported(void);

/* A child that is executed afresh has its reports noted by passing this, which may be -1, to the second. */
int vt_sanitizer_fd(void);
void vt_sanitizer_join(int fd);
