/* How much of a VM's RAM may be shared with the host. Shared pages cannot be swapped, and count for no
 * process, so the kernel would kill a bystander to make room for them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* The most that can ever be had. Both heed the process's control groups. */
uint64_t vt_ram_limit(void);
/* What can be had now, leaving the rest of the system a reserve. */
uint64_t vt_ram_room(void);
/* Whether `size` bytes can be had. It waits for pages that this process has given back, if those will do. */
bool vt_ram_await_room(uint64_t size);
/* After a resource has been created, and before one is destroyed. */
void vt_ram_note_taken(uint64_t size);
void vt_ram_note_returning(uint64_t size);
