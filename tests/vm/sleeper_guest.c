/* Programs that suspend_test keeps busy while their guest sleeps. Both end well at SIGTERM.
 *
 * "opengl" draws a texture that it has uploaded once, checks each frame, and prints a dot for it.
 * "plane" keeps presenting on the first display. Its pattern's seed is the number of SIGUSR1s so far. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES3/gl3.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/wsi/presenter.h"

#define SIDE 16

static volatile sig_atomic_t stopping;
static volatile sig_atomic_t seed;

static void take_signal(int number)
{
    if (number == SIGUSR1)
        seed++;
    else
        stopping = true;
}

static void add_shader(GLuint program, GLenum stage, const char *source)
{
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
}

/* It draws the bound texture, with the blue of a uniform, whose location it returns. */
static GLint make_pipeline(void)
{
    GLuint program = glCreateProgram();
    add_shader(program, GL_VERTEX_SHADER,
               "#version 300 es\n"
               "void main() {\n"
               "    gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1);\n"
               "}\n");
    add_shader(program, GL_FRAGMENT_SHADER,
               "#version 300 es\n"
               "uniform highp sampler2D picture;\n"
               "uniform highp float blue;\n"
               "out highp vec4 color;\n"
               "void main() { color = vec4(texelFetch(picture, ivec2(gl_FragCoord.xy), 0).rg, blue, 1); }\n");
    glLinkProgram(program);
    glUseProgram(program);

    GLuint target, framebuffer;
    glGenRenderbuffers(1, &target);
    glBindRenderbuffer(GL_RENDERBUFFER, target);
    glRenderbufferStorage(GL_RENDERBUFFER, GL_RGBA8, SIDE, SIDE);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_RENDERBUFFER, target);
    glViewport(0, 0, SIDE, SIDE);
    return glGetUniformLocation(program, "blue");
}

static void draw_with_opengl(void)
{
    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, NULL);
    assert_true(eglInitialize(display, NULL, NULL));
    const EGLint version[] = {EGL_CONTEXT_MAJOR_VERSION, 3, EGL_NONE};
    EGLContext context = eglCreateContext(display, EGL_NO_CONFIG_KHR, EGL_NO_CONTEXT, version);
    assert_true(context && eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, context));
    vt_test_assert_contains((const char *)glGetString(GL_RENDERER), "virgl");
    GLint blue_location = make_pipeline();

    uint32_t texels[SIDE * SIDE], pixels[SIDE * SIDE];
    for (uint32_t i = 0; i < SIDE * SIDE; i++)
        texels[i] = i * 251;
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, SIDE, SIDE, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    for (uint32_t blue = 0; !stopping; blue = (blue + 1) % 256) {
        glUniform1f(blue_location, (float)blue / 255);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        for (uint32_t i = 0; i < SIDE * SIDE; i++)
            assert_int_equal(pixels[i], 0xff000000 | blue << 16 | texels[i]);
        putchar('.');
        fsync(STDOUT_FILENO);
    }
}

static void present_on_a_plane(void)
{
    struct vt_gpu gpu;
    struct vt_window window;
    struct vt_presenter presenter;
    vt_gpu_init(&gpu, &vt_presenter_gpu_options);
    vt_window_init_plane(&window, &gpu, 0, (VkDisplayModeParametersKHR){0});
    vt_presenter_init(&presenter, &gpu,
                      vt_swapchain_describe(&window, VK_FORMAT_B8G8R8A8_UNORM, VK_PRESENT_MODE_FIFO_KHR));
    while (!stopping)
        VT_CHECK(vt_presenter_show(&presenter, (struct vt_pattern){(uint32_t)seed}, NULL));
    vt_presenter_fini(&presenter);
    vt_window_fini(&window, &gpu);
    vt_gpu_fini(&gpu);
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IONBF, 0);
    signal(SIGTERM, take_signal);
    signal(SIGUSR1, take_signal);
    if (argc == 2 && strcmp(argv[1], "opengl") == 0) {
        draw_with_opengl();
    } else if (argc == 2 && strcmp(argv[1], "plane") == 0) {
        present_on_a_plane();
    } else {
        fprintf(stderr, "sleeper_guest: this is a part of suspend_test; run that instead\n");
        return 2;
    }
    return 0;
}
