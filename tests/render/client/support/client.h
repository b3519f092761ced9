/* What the groups of render-client share. It is one program, run on the host's driver and through Vitrine. */
#pragma once

#include <stdlib.h>
#include <string.h>

#include "tests/support/servers.h"
#include "tests/support/vulkan/canvas.h"
#include "tests/support/vulkan/sync.h"

#define KIB UINT64_C(1024)
#define MIB (1024 * KIB)

struct render_case {
    const char *name;
    /* The device has every feature of `extensions` turned on, and is shared with the other cases. */
    void (*run)(const struct vt_gpu *gpu);
    /* Ends in NULL. The case is left out on a device that lacks one, unless --complete is given. */
    const char *extensions[7];
    bool makes_its_device; /* so the shared one does without `extensions` */
};

#define RENDER_CASE(function, ...)                                                                           \
    {                                                                                                        \
#function, function,                                                                                 \
        {                                                                                                    \
            __VA_ARGS__                                                                                      \
        }                                                                                                    \
    }

/* Each group ends with a case that has no name. */
extern const struct render_case addresses_cases[];
extern const struct render_case allocator_cases[];
extern const struct render_case bends_cases[];
extern const struct render_case binaries_cases[];
extern const struct render_case bulk_memory_cases[];
extern const struct render_case capabilities_cases[];
extern const struct render_case commands_cases[];
extern const struct render_case compiler_cases[];
extern const struct render_case crowds_cases[];
extern const struct render_case descriptor_heaps_cases[];
extern const struct render_case descriptors_cases[];
extern const struct render_case dma_buf_cases[];
extern const struct render_case dma_buf_partner_cases[];
extern const struct render_case entry_points_cases[];
extern const struct render_case features_cases[];
extern const struct render_case feedback_cases[];
extern const struct render_case first_addresses_cases[];
extern const struct render_case forks_cases[];
extern const struct render_case freeing_cases[];
extern const struct render_case generated_cases[];
extern const struct render_case guarded_memory_cases[];
extern const struct render_case hardware_cases[];
extern const struct render_case heaps_cases[];
extern const struct render_case ignored_cases[];
extern const struct render_case large_cases[];
extern const struct render_case layered_cases[];
extern const struct render_case maintenance_cases[];
extern const struct render_case many_devices_cases[];
extern const struct render_case mappings_cases[];
extern const struct render_case memory_cases[];
extern const struct render_case mistake_cases[];
extern const struct render_case objects_cases[];
extern const struct render_case partner_cases[];
extern const struct render_case pipelines_cases[];
extern const struct render_case placed_cases[];
extern const struct render_case rays_cases[];
extern const struct render_case recent_cases[];
extern const struct render_case scattered_cases[];
extern const struct render_case scenes_cases[];
extern const struct render_case shared_queue_cases[];
extern const struct render_case sharing_cases[];
extern const struct render_case sparse_cases[];
extern const struct render_case steady_cases[];
extern const struct render_case sync_cases[];
extern const struct render_case threads_cases[];
extern const struct render_case tools_cases[];
extern const struct render_case udmabuf_cases[];
extern const struct render_case version_1_4_cases[];

struct render_options {
    const char *reference; /* --reference DIR: a native run writes its outputs there, others compare */
    bool complete;         /* --complete */
};

extern struct render_options render_options;

/* A native run records `data`. Any other run fails unless it is the same, byte for byte. */
void reference_match(const char *name, const void *data, size_t size);
/* What a native run recorded, with a zero after it. `size` may be NULL. */
const char *reference_read(const char *name, size_t *size);

/* Fails unless each of `count` words at `data` is `value`. */
void assert_words(const void *data, size_t count, uint32_t value);
/* Asserts the first word of a mapped buffer. */
void assert_marker(const struct vt_buffer *buffer, uint32_t value);
/* An ended command buffer from gpu->pool that fills `buffer`, and makes that visible to the CPU. */
VkCommandBuffer record_fill(const struct vt_gpu *gpu, VkBuffer buffer, uint32_t value);
VkEvent create_event(const struct vt_gpu *gpu);
VkPrivateDataSlot create_slot(const struct vt_gpu *gpu);
VkQueryPool create_query_pool(const struct vt_gpu *gpu, VkQueryType type, uint32_t count);
VkDeviceAddress buffer_address(const struct vt_gpu *gpu, const struct vt_buffer *buffer);

/* Draws the canvas with a pipeline, checks the picture, and destroys the pipeline. */
void check_canvas_pipeline(struct vt_canvas *canvas, VkPipeline pipeline);
/* Begins dynamic rendering that clears the canvas. */
void begin_canvas_rendering(const struct vt_canvas *canvas, VkCommandBuffer commands, VkRenderingFlags flags);
/* Renders a frame of a new canvas, to show that the device works. */
void check_device_renders(const struct vt_gpu *gpu);

/* An address that faults when it is read. The page before it can be read and written. */
const void *unmapped_page(void);
/* A non-dispatchable handle that names nothing. */
#if VK_USE_64_BIT_PTR_DEFINES
#define GARBAGE_HANDLE ((void *)unmapped_page())
#else
#define GARBAGE_HANDLE UINT64_C(0xdeadbeefdeadbeef)
#endif

#define LIBRARY_EXTENSIONS "VK_KHR_pipeline_library", "VK_EXT_graphics_pipeline_library"
/* Links the canvas's pipeline from four libraries. Each pointer that is to be ignored is `unused`. */
void check_pipeline_libraries(const struct vt_gpu *gpu, const void *unused);
VkPipelineCache create_cache(const struct vt_gpu *gpu, const void *data, size_t size);
/* A secondary command buffer that is being recorded. */
VkCommandBuffer begin_secondary(const struct vt_gpu *gpu, VkCommandBufferUsageFlags flags,
                                VkCommandBufferInheritanceInfo inheritance);
/* Makes the canvas's description one for dynamic rendering. */
void describe_canvas_rendering(struct vt_canvas *canvas);
void set_dynamic_states(struct vt_graphics *graphics, const VkDynamicState *states, uint32_t count);
/* Begins a command buffer and the canvas's pass, and binds a pipeline and CANVAS_COLOR. */
VkCommandBuffer begin_canvas(const struct vt_canvas *canvas, VkPipeline pipeline);
/* Ends that pass, and checks that the square has `color`. */
void finish_canvas(struct vt_canvas *canvas, VkCommandBuffer commands, uint32_t color);
#define CANVAS_COLOR 0xff2080c0u
/* A number from a file of "Name: 123 kB" lines such as /proc/meminfo, in bytes. */
uint64_t read_proc_size(const char *path, const char *name);
/* Checks both ways, page by page, a mapped buffer of a whole number of pages. */
void check_coherence(const struct vt_gpu *gpu, VkDeviceSize size);
/* `names` ends in NULL. */
bool is_listed(const char *const *names, const char *name);
/* The GPU copies a word into a buffer, and out again. */
void check_word_passes_through(const struct vt_gpu *gpu, VkBuffer buffer, VkDeviceSize offset);
