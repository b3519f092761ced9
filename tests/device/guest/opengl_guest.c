/* An OpenGL ES program for the guest: it draws a texture through a shader, compares each pixel with what it
 * computes itself, and prints the renderer's name. */
#include <EGL/egl.h>
#include <EGL/eglext.h>
#include <GLES3/gl3.h>
#include <stdio.h>

#include "tests/support/process.h"

#define WIDTH 131
#define HEIGHT 67
#define FRAMES 4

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

static void make_context(void)
{
    EGLDisplay display = eglGetPlatformDisplay(EGL_PLATFORM_SURFACELESS_MESA, EGL_DEFAULT_DISPLAY, NULL);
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

int main(void)
{
    static uint32_t pixels[HEIGHT][WIDTH];
    make_context();
    make_pipeline();
    for (uint32_t frame = 1; frame <= FRAMES; frame++) {
        for (uint32_t i = 0; i < WIDTH * HEIGHT; i++)
            pixels[i / WIDTH][i % WIDTH] = rgba(i % WIDTH, i / WIDTH, 40 * frame);
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, WIDTH, HEIGHT, 0, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
        assert_int_equal(glGetError(), GL_NO_ERROR);
        for (uint32_t i = 0; i < WIDTH * HEIGHT; i++) {
            uint32_t expected = rgba(i / WIDTH, 40 * frame, WIDTH - 1 - i % WIDTH);
            if (pixels[i / WIDTH][i % WIDTH] != expected)
                VT_TEST_FAIL("pixel %u of frame %u is 0x%08x, not 0x%08x", i, frame,
                             pixels[i / WIDTH][i % WIDTH], expected);
        }
    }
    printf("%s\n", glGetString(GL_RENDERER));
    return 0;
}
