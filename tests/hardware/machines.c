/* Builds the environments of machines.h. */
#include "tests/hardware/machines.h"

#include <glob.h>
#include <stdlib.h>

#include "tests/hardware/shipped.h"

static const char *find_installed(const char *pattern, const char *package)
{
    glob_t found;
    if (glob(pattern, 0, NULL, &found))
        VT_TEST_FAIL("nothing matches %s; install %s", pattern, package);
    const char *path = vt_test_format("%s", found.gl_pathv[found.gl_pathc - 1]);
    globfree(&found);
    return path;
}

static const char *modelled_kernel(void)
{
    return vt_test_build_path("tests/hardware/libkernel.so");
}

const char *const *modelled_kernel_env(void)
{
    const char *limits = vt_test_format("VT_TEST_UDMABUF=%u,%u", shipped_udmabuf_limit("list_limit"),
                                        shipped_udmabuf_limit("size_limit_mb"));
    return vt_test_join(VT_ARGS(vt_test_format("LD_PRELOAD=%s", modelled_kernel()), limits), NULL);
}

const char *const *profile_env(const char *profile)
{
    const char *const *layer =
        vt_test_join(discrete_env(), VT_ARGS(vt_test_format("VT_TEST_GPU=%s", profile)));
    return vt_test_join(modelled_kernel_env(), layer);
}

const char *radv_manifest(void)
{
    return find_installed("/usr/share/vulkan/icd.d/radeon_icd*.json", "mesa-vulkan-drivers");
}

const char *const *radv_env(const char *chip)
{
    const char *shim = find_installed("/usr/lib/*/libamdgpu_noop_drm_shim.so", "mesa-drm-shim");
    return vt_test_join(modelled_kernel_env(),
                        VT_ARGS(vt_test_format("LD_PRELOAD=%s %s", modelled_kernel(), shim),
                                vt_test_format("AMDGPU_GPU_ID=%s", chip),
                                vt_test_format("VK_LAYER_PATH=%s", vt_test_build_path("tests/hardware"))));
}
