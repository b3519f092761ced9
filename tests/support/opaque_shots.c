/* Preloaded into weston-screenshooter, which takes the screen's unused byte for alpha and so loses the
 * colours of 10-bit windows, among others. */
#include <dlfcn.h>

#define CAIRO_FORMAT_RGB24 1

typedef void *create_surface(unsigned char *data, int format, int width, int height, int stride);
__attribute__((visibility("default"))) create_surface cairo_image_surface_create_for_data;

void *cairo_image_surface_create_for_data(unsigned char *data, int format, int width, int height, int stride)
{
    create_surface *real = (create_surface *)dlsym(RTLD_NEXT, __func__);
    return real(data, CAIRO_FORMAT_RGB24, width, height, stride);
}
