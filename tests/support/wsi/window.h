/* A Vulkan surface of each kind, with the window or display mode behind it. Failure fails the case. */
#pragma once

#include "tests/support/servers.h"
#include "tests/support/vulkan/gpu.h"

/* The instance extensions that these helpers and the enumeration tests use. */
extern const char *const vt_wsi_instance_extensions[];

enum vt_window_kind {
    VT_WINDOW_XCB,
    VT_WINDOW_XLIB,
    VT_WINDOW_WAYLAND,
    VT_WINDOW_HEADLESS,
    VT_WINDOW_PLANE,
    VT_WINDOW_KINDS,
};

struct vt_window {
    enum vt_window_kind kind;
    VkExtent2D extent;
    VkSurfaceKHR surface;

    struct xcb_connection_t *connection; /* Xlib's too */
    uint32_t xid;
    void *xlib;

    struct wl_display *wayland;
    struct wl_compositor *compositor;
    struct xdg_wm_base *shell;
    struct wl_surface *wl_surface;
    struct xdg_surface *xdg_surface;
    struct xdg_toplevel *toplevel;

    VkDisplayKHR display;
    VkDisplayModePropertiesKHR mode;
    uint32_t plane;
};

/* A mapped window on the X server or compositor of that name, or a headless surface. A plane is the first
 * display's, in its first mode. */
void vt_window_init(struct vt_window *window, const struct vt_gpu *gpu, enum vt_window_kind kind,
                    const char *desktop, VkExtent2D extent);
/* An ordinary window on the desktop that the environment names, which places it as it likes. */
void vt_window_init_floating(struct vt_window *window, const struct vt_gpu *gpu, enum vt_window_kind kind,
                             VkExtent2D extent);
/* A plane of display `index`, in the first mode that matches whatever `wanted` does not leave zero. */
void vt_window_init_plane(struct vt_window *window, const struct vt_gpu *gpu, uint32_t index,
                          VkDisplayModeParametersKHR wanted);
void vt_window_fini(struct vt_window *window, const struct vt_gpu *gpu);

/* Another surface for the same window, which the caller destroys. */
VkResult vt_window_create_surface(const struct vt_window *window, VkInstance instance,
                                  const VkAllocationCallbacks *allocator, VkSurfaceKHR *surface);

/* A round trip, which fails the case if the server has ended the connection. */
void vt_window_sync(const struct vt_window *window);
/* Both return once the server has done it. The first is for X11 alone. */
void vt_window_resize(struct vt_window *window, VkExtent2D extent);
void vt_window_destroy_native(struct vt_window *window);
/* For Wayland. The first two return once they have acknowledged the new state, and commit nothing. */
void vt_window_leave_full_screen(const struct vt_window *window);
void vt_window_maximize(const struct vt_window *window, bool is_maximized);
void vt_window_minimize(const struct vt_window *window);

/* Whole lists, which live until the program ends. */
VkSurfaceFormatKHR *vt_list_formats(const struct vt_gpu *gpu, VkSurfaceKHR surface, uint32_t *count);
VkPresentModeKHR *vt_list_present_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface, uint32_t *count);
VkPresentModeKHR *vt_list_compatible_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface,
                                           VkPresentModeKHR mode, uint32_t *count);
VkDisplayPropertiesKHR *vt_list_displays(const struct vt_gpu *gpu, uint32_t *count);
VkDisplayModePropertiesKHR *vt_list_display_modes(const struct vt_gpu *gpu, VkDisplayKHR display,
                                                  uint32_t *count);

/* vkGetPhysicalDeviceSurfaceCapabilities2KHR for one present mode, filling the structures of `chain`. */
VkResult vt_query_capabilities(const struct vt_gpu *gpu, VkSurfaceKHR surface, VkPresentModeKHR mode,
                               void *chain);
/* The same for VkSurfacePresentModeCompatibilityEXT, in the form of a count-and-fill call. */
VkResult vt_query_compatible_modes(const struct vt_gpu *gpu, VkSurfaceKHR surface, VkPresentModeKHR mode,
                                   uint32_t *count, VkPresentModeKHR *modes);

/* The end of a list of every present mode that Vitrine implements. */
#ifdef VK_EXT_present_mode_fifo_latest_ready
#define VT_LAST_MODES VK_PRESENT_MODE_FIFO_RELAXED_KHR, VK_PRESENT_MODE_FIFO_LATEST_READY_EXT
#else
#define VT_LAST_MODES VK_PRESENT_MODE_FIFO_RELAXED_KHR
#endif
