/* How the test programs run render-client and ffmpeg, on a host's driver and through Vitrine. */
#pragma once

#include "tests/support/servers.h"

/* Seconds for one run of the client. */
#define RUN_TIMEOUT 600

/* Groups that any conformant driver passes. */
#define CORE_GROUPS "scenes", "descriptors", "pipelines", "commands", "objects", "memory", "sync"
#define FRAME_GROUPS "steady", "feedback", "crowds"
#define NEWER_GROUPS "rays", "recent", "sparse", "version-1.4"
/* They need newer headers and a newer lavapipe than Debian 13 has. */
#define NEWEST_GROUPS "addresses", "descriptor-heaps", "generated", "maintenance", "tools"

/* The client's command line, which the VM's shell takes too once as_shell_words() has joined it. */
const char *const *client_command(const char *const *arguments);
const char *as_shell_words(const char *const *words);

/* Runs the client on the driver of `manifest`, and fails unless it passes. */
struct vt_test_process *run_natively(const char *manifest, const char *const *arguments,
                                     const char *const *env);
/* Does that into a new folder within `parent`, and returns the option that names the folder. */
const char *record_reference(const char *manifest, const char *parent, const char *const *groups);
/* Runs the client through a host, and makes its cases count as this program's. */
void run_through(const struct vt_test_host *host, const char *const *arguments);

/* What puts a host under the layer of layer/orders.h. */
const char *const *discrete_flags(void);
const char *const *discrete_env(void);

/* ffmpeg blurs a test picture with avgblur_vulkan, and prints the MD5 of the frames. */
const char *const *ffmpeg_command(void);
/* Waits for it, and fails unless it used Vitrine and printed what it does on lavapipe. */
void assert_ffmpeg_matches(struct vt_test_process *ffmpeg);
