/* The one step of the display process that comes before its confinement. */
#pragma once

/* The host's X11 or Wayland connection. */
struct vt_desktop;

/* Connects as WAYLAND_DISPLAY and DISPLAY say, for 2 s at most. NULL where there is no desktop. It loads
 * no driver and leaves no thread. Its descriptors must survive confinement. */
struct vt_desktop *vt_desktop_connect(void);
