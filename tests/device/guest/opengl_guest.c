/* An OpenGL ES program for the guest: it draws a texture through a shader, compares each pixel with what it
 * computes itself, and prints the renderer's name. An argument names EGL's platform. Without one, it then
 * does the same between images that Vitrine's side has made. "textures N" instead takes N textures of 4 MiB,
 * and keeps them until it is killed. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES3/gl3.h>
/* It needs the types of the one above. */
#include <GLES2/gl2ext.h>
#include <drm_fourcc.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vulkan/vulkan_core.h>

#include "guest/transport/sharing.h"
#include "tests/support/process.h"

#define WIDTH 131
#define HEIGHT 67
#define FRAMES 4
/* Of a shared image, in pixels. */
#define PITCH 144

/* One triangle that covers the target. */
static const char *const vertex_source =
    "#version 300 es\n"
    "void main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }\n";
/* The texture mirrored, with its channels turned. */
static const char *const fragment_source = "#version 300 es\n"
                                           "uniform sampler2D picture;\n"
                                           "out highp vec4 color;\n"
                                           "void main() {\n"
                                           "    highp ivec2 at = ivec2(gl_FragCoord.xy);\n"
                                           "    at.x = textureSize(picture, 0).x - 1 - at.x;\n"
                                           "    color = texelFetch(picture, at, 0).gbra;\n"
                                           "}\n";

static EGLenum find_platform(const char *name)
{
    if (strcmp(name, "gbm") == 0)
        return EGL_PLATFORM_GBM_KHR;
    if (strcmp(name, "x11") == 0)
        return EGL_PLATFORM_X11_KHR;
    assert_string_equal(name, "surfaceless");
    return EGL_PLATFORM_SURFACELESS_MESA;
}

static void make_context(const char *platform)
{
    EGLDisplay display = eglGetPlatformDisplay(find_platform(platform), EGL_DEFAULT_DISPLAY, NULL);
    assert_true(eglInitialize(display, NULL, NULL));
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
    assert_true(context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context));
}

static void add_shader(GLuint program, GLenum stage, const char *source)
{
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
}

static void make_pipeline(void)
{
    GLuint program = glCreateProgram();
    add_shader(program, GL_VERTEX_SHADER, vertex_source);
    add_shader(program, GL_FRAGMENT_SHADER, fragment_source);
    glLinkProgram(program);
    glUseProgram(program);

    GLuint target, framebuffer;
    glGenRenderbuffers(1, &target);
    glBindRenderbuffer(GL_RENDERBUFFER, target);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, WIDTH, HEIGHT);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target);
    glViewport(0, 0, WIDTH, HEIGHT);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
}

static uint32_t rgba(uint32_t red, uint32_t green, uint32_t blue)
{
    return 0xff000000 | blue << 16 | green << 8 | red;
}

/* Makes a shared image, and imports its dma-buf as the bound texture. */
static uint32_t bind_shared_image(struct vt_transport *transport, struct vt_shmem *shmem, VkFormat format,
                                  EGLint fourcc)
{
    int fd;
    assert_int_equal(vt_transport_create_exportable(transport, PITCH * 4 * HEIGHT, shmem), 0);
    assert_int_equal(vt_transport_export(transport, shmem, &fd), 0);
    vt_transport_describe(transport, shmem, 0, (struct vt_image_shape){format, WIDTH, HEIGHT, PITCH * 4});
    const EGLAttrib attributes[] = {EGL_WIDTH,
                                    WIDTH,
                                    EGL_HEIGHT,
                                    HEIGHT,
                                    EGL_LINUX_DRM_FOURCC_EXT,
                                    fourcc,
                                    EGL_DMA_BUF_PLANE0_FD_EXT,
                                    fd,
                                    EGL_DMA_BUF_PLANE0_OFFSET_EXT,
                                    0,
                                    EGL_DMA_BUF_PLANE0_PITCH_EXT,
                                    PITCH * 4,
                                    EGL_NONE};
    EGLImage image =
        eglCreateImage(eglGetCurrentDisplay(), EGL_NO_CONTEXT, EGL_LINUX_DMA_BUF_EXT, NULL, attributes);
    assert_non_null(image);
    close(fd);
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    ((PFNGLEGLIMAGETARGETTEXTURE2DOESPROC)eglGetProcAddress("glEGLImageTargetTexture2DOES"))(GL_TEXTURE_2D,
                                                                                             image);
    return texture;
}

static void check_frame(const uint32_t *pixels, uint32_t pitch, uint32_t frame)
{
    assert_int_equal(glGetError(), GL_NO_ERROR);
    for (uint32_t i = 0; i < WIDTH * HEIGHT; i++) {
        uint32_t expected = rgba(i / WIDTH, 40 * frame, WIDTH - 1 - i % WIDTH);
        uint32_t pixel = pixels[i / WIDTH * pitch + i % WIDTH];
        if (pixel != expected)
            VT_TEST_FAIL("pixel %u of frame %u is 0x%08x, not 0x%08x", i, frame, pixel, expected);
    }
}

static void draw_between_shared_images(void)
{
    static uint32_t read_back[HEIGHT][WIDTH];
    struct vt_transport *transport = vt_test_alloc(vt_transport_size());
    struct vt_fault fault;
    assert_true(vt_transport_init(transport, &fault));
    struct vt_shmem source, target;
    GLuint texture = bind_shared_image(transport, &target, VK_FORMAT_R8G8B8A8_UNORM, DRM_FORMAT_ABGR8888);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
    bind_shared_image(transport, &source, VK_FORMAT_B8G8R8A8_SRGB, DRM_FORMAT_XRGB8888);
    for (uint32_t frame = 1; frame <= FRAMES; frame++) {
        /* The unused byte is 0, and must be sampled as opaque. */
        for (uint32_t i = 0; i < WIDTH * HEIGHT; i++)
            ((uint32_t *)source.data)[i / WIDTH * PITCH + i % WIDTH] =
                rgba(40 * frame, i / WIDTH, i % WIDTH) & 0xffffff;
        vt_transport_release(transport, source.id);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glFlush();
        struct pollfd fence = {vt_transport_acquire(transport, target.id), POLLIN};
        assert_int_equal(poll(&fence, 1, 30000), 1);
        close(fence.fd);
        check_frame(target.data, PITCH, frame);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, read_back);
        check_frame(read_back[0], WIDTH, frame);
    }
}

static void hold_textures(unsigned long count)
{
    enum {
        SIDE = 1024
    };
    for (unsigned long i = 0; i < count; i++) {
        GLuint texture;
        glGenTextures(1, &texture);
        glBindTexture(GL_TEXTURE_2D, texture);
        glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, SIDE, SIDE);
        glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
        glClearColor(1, 0, 0, 1);
        glClear(GL_COLOR_BUFFER_BIT);
    }
    uint32_t pixel = 0;
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
    printf("the last texture is %s\n", pixel == rgba(255, 0, 0) ? "right" : "lost");
    GLuint query, result;
    glGenQueries(1, &query);
    glBeginQuery(GL_ANY_SAMPLES_PASSED, query);
    glEndQuery(GL_ANY_SAMPLES_PASSED);
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, &result);
    puts("query answered");
    fflush(stdout);
    fsync(STDOUT_FILENO);
    pause();
}

int main(int argc, char **argv)
{
    static uint32_t pixels[HEIGHT][WIDTH];
    make_context(argc == 2 ? argv[1] : "surfaceless");
    make_pipeline();
    if (argc == 3)
        hold_textures(strtoul(argv[2], NULL, 10));
    for (uint32_t frame = 1; frame <= FRAMES; frame++) {
        for (uint32_t i = 0; i < WIDTH * HEIGHT; i++)
            pixels[i / WIDTH][i % WIDTH] = rgba(i % WIDTH, i / WIDTH, 40 * frame);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, WIDTH, HEIGHT, 0, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        check_frame(pixels[0], WIDTH, frame);
    }
    if (argc == 1)
        draw_between_shared_images();
    printf("%s\n", glGetString(GL_RENDERER));
    return 0;
}
