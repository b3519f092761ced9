/* An OpenGL program with new uniforms and another texture at each of very many draws. It fails unless the
 * last draw shows. */
#include <epoxy/egl.h>
#include <epoxy/gl.h>
#include <stdio.h>

#define DRAWS 20000
#define FRAMES 6

static GLuint create_texture(uint32_t color)
{
    GLuint texture = 0;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &color);
    return texture;
}

static void prepare(void)
{
    static const float corners[] = {-1, -1, 3, -1, -1, 3};
    GLuint framebuffer = 0, buffer = 0;
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, create_texture(0), 0);
    glViewport(0, 0, 1, 1);
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, sizeof(corners), corners, GL_STATIC_DRAW);
    glVertexPointer(2, GL_FLOAT, 0, NULL);
    glEnableClientState(GL_VERTEX_ARRAY);
    glEnable(GL_TEXTURE_2D);
}

int main(void)
{
    EGLDisplay display = eglGetPlatformDisplayEXT(EGL_PLATFORM_SURFACELESS_MESA, NULL, NULL);
    if (!eglInitialize(display, NULL, NULL) || !eglBindAPI(EGL_OPENGL_API) ||
        !eglMakeCurrent(display, NULL, NULL, eglCreateContext(display, NULL, NULL, NULL)))
        return 2;
    printf("%s\n", glGetString(GL_RENDERER));
    prepare();

    const uint32_t colors[] = {0xff0000ff, 0xff00ff00};
    const GLuint textures[] = {create_texture(colors[0]), create_texture(colors[1])};
    for (int draw = 1; draw <= FRAMES * DRAWS; draw++) {
        glBindTexture(GL_TEXTURE_2D, textures[draw % 2]);
        /* All the others miss the pixel. */
        glLoadIdentity();
        glTranslatef((float)(FRAMES * DRAWS - draw) * 4, 0, 0);
        glDrawArrays(GL_TRIANGLES, 0, 3);
        if (draw % DRAWS == 0)
            glFlush();
    }
    uint32_t pixel = 0;
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
    return pixel != colors[FRAMES * DRAWS % 2];
}
