/* Ray tracing, whose commands take unions, arrays of pointers and arrays of arrays. */
#include "tests/render/client/support/hasher.h"

#define ADDRESSED VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT
#define BUILD_INPUT (VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_BIT_KHR | ADDRESSED)
#define SCRATCH_ALIGNMENT 256u
#define STRUCTURE_EXTENSIONS "VK_KHR_acceleration_structure", "VK_KHR_deferred_host_operations"

static const uint32_t rays_comp[] = {
#include "rays.comp.inc"
};
static const uint32_t rays_rgen[] = {
#include "rays.rgen.inc"
};

struct structure {
    struct vt_buffer storage;
    VkAccelerationStructureKHR handle;
};

/* Of one primitive. The bottom level's geometry is passed as an array, and the top's as an array of pointers.
 */
static void structure_init(struct structure *structure, const struct vt_gpu *gpu,
                           const VkAccelerationStructureGeometryKHR *geometry)
{
    const bool top = geometry->geometryType == VK_GEOMETRY_TYPE_INSTANCES_KHR;
    VkAccelerationStructureBuildGeometryInfoKHR build = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_GEOMETRY_INFO_KHR,
        .type = top ? VK_ACCELERATION_STRUCTURE_TYPE_TOP_LEVEL_KHR
                    : VK_ACCELERATION_STRUCTURE_TYPE_BOTTOM_LEVEL_KHR,
        .geometryCount = 1,
        .pGeometries = top ? NULL : geometry,
        .ppGeometries = top ? &geometry : NULL,
    };
    VkAccelerationStructureBuildSizesInfoKHR sizes = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_BUILD_SIZES_INFO_KHR};
    VT_DEVICE_CALL(gpu, vkGetAccelerationStructureBuildSizesKHR, gpu->device,
                   VK_ACCELERATION_STRUCTURE_BUILD_TYPE_DEVICE_KHR, &build, &(const uint32_t){1}, &sizes);
    vt_buffer_init(&structure->storage, gpu, sizes.accelerationStructureSize,
                   VK_BUFFER_USAGE_ACCELERATION_STRUCTURE_STORAGE_BIT_KHR | ADDRESSED, VT_DEVICE_ONLY);
    const VkAccelerationStructureCreateInfoKHR info = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_CREATE_INFO_KHR,
        .buffer = structure->storage.handle,
        .size = sizes.accelerationStructureSize,
        .type = build.type,
    };
    VT_CHECK(
        VT_DEVICE_CALL(gpu, vkCreateAccelerationStructureKHR, gpu->device, &info, NULL, &structure->handle));

    struct vt_buffer scratch;
    vt_buffer_init(&scratch, gpu, sizes.buildScratchSize + SCRATCH_ALIGNMENT,
                   VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | ADDRESSED, VT_DEVICE_ONLY);
    build.dstAccelerationStructure = structure->handle;
    build.scratchData.deviceAddress = vt_align(buffer_address(gpu, &scratch), SCRATCH_ALIGNMENT);
    const VkAccelerationStructureBuildRangeInfoKHR *range = &(VkAccelerationStructureBuildRangeInfoKHR){1};
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    VT_DEVICE_CALL(gpu, vkCmdBuildAccelerationStructuresKHR, commands, 1, &build, &range);
    vt_gpu_run(gpu, commands);
    vt_buffer_fini(&scratch, gpu);
}

static void structure_fini(struct structure *structure, const struct vt_gpu *gpu)
{
    VT_DEVICE_CALL(gpu, vkDestroyAccelerationStructureKHR, gpu->device, structure->handle, NULL);
    vt_buffer_fini(&structure->storage, gpu);
}

/* A triangle across the z axis at 2, in an instance that moves it 1 further. */
static void build_scene(struct structure *bottom, struct structure *top, const struct vt_gpu *gpu)
{
    static const float corners[3][3] = {{-1, -1, 2}, {1, -1, 2}, {0, 1, 2}};
    struct vt_buffer input;
    vt_buffer_init_from(&input, gpu, corners, sizeof(corners), BUILD_INPUT);
    VkAccelerationStructureGeometryKHR geometry = {
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_KHR,
        .geometry.triangles = {.sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_TRIANGLES_DATA_KHR,
                               .vertexFormat = VK_FORMAT_R32G32B32_SFLOAT,
                               .vertexData.deviceAddress = buffer_address(gpu, &input),
                               .vertexStride = sizeof(corners[0]),
                               .maxVertex = 2,
                               .indexType = VK_INDEX_TYPE_NONE_KHR},
    };
    structure_init(bottom, gpu, &geometry);
    vt_buffer_fini(&input, gpu);

    const VkAccelerationStructureDeviceAddressInfoKHR where = {
        VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_DEVICE_ADDRESS_INFO_KHR, NULL, bottom->handle};
    const VkAccelerationStructureInstanceKHR instance = {
        .transform = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 1}}},
        .mask = 0xff,
        .accelerationStructureReference =
            VT_DEVICE_CALL(gpu, vkGetAccelerationStructureDeviceAddressKHR, gpu->device, &where),
    };
    vt_buffer_init_from(&input, gpu, &instance, sizeof(instance), BUILD_INPUT);
    geometry.geometryType = VK_GEOMETRY_TYPE_INSTANCES_KHR;
    geometry.geometry.instances = (VkAccelerationStructureGeometryInstancesDataKHR){
        .sType = VK_STRUCTURE_TYPE_ACCELERATION_STRUCTURE_GEOMETRY_INSTANCES_DATA_KHR,
        .data.deviceAddress = buffer_address(gpu, &input),
    };
    structure_init(top, gpu, &geometry);
    vt_buffer_fini(&input, gpu);
}

/* Begins a command buffer that has pushed the address of `results`. */
static VkCommandBuffer begin_with_results(const struct vt_gpu *gpu, VkPipelineLayout layout,
                                          struct vt_buffer *results)
{
    vt_buffer_init_from(results, gpu, (const uint32_t[2]){0}, sizeof(uint32_t[2]), ADDRESSED);
    const VkDeviceAddress address = buffer_address(gpu, results);
    VkCommandBuffer commands = vt_gpu_begin(gpu);
    vkCmdPushConstants(commands, layout, VK_SHADER_STAGE_ALL, 0, sizeof(address), &address);
    return commands;
}

static void ray_queries(const struct vt_gpu *gpu)
{
    struct structure bottom;
    struct structure top;
    build_scene(&bottom, &top, gpu);
    const VkWriteDescriptorSetAccelerationStructureKHR scene = {
        VK_STRUCTURE_TYPE_WRITE_DESCRIPTOR_SET_ACCELERATION_STRUCTURE_KHR, NULL, 1, &top.handle};
    struct lone_set descriptors;
    lone_set_init(&descriptors, gpu,
                  (VkWriteDescriptorSet){.pNext = &scene,
                                         .descriptorType = VK_DESCRIPTOR_TYPE_ACCELERATION_STRUCTURE_KHR});
    VkPipelineLayout layout = vt_gpu_create_layout(gpu, descriptors.layout, sizeof(VkDeviceAddress));
    VkPipeline pipeline = vt_gpu_create_compute(gpu, layout, VT_SPIRV(rays_comp));

    struct vt_buffer results;
    VkCommandBuffer commands = begin_with_results(gpu, layout, &results);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_COMPUTE, pipeline);
    vkCmdBindDescriptorSets(commands, VK_PIPELINE_BIND_POINT_COMPUTE, layout, 0, 1, &descriptors.set, 0,
                            NULL);
    vkCmdDispatch(commands, 2, 1, 1);
    vt_gpu_run(gpu, commands);
    const float *distances = results.data;
    assert_float_equal(distances[0], 3, 1e-4F);
    assert_float_equal(distances[1], -1, 1e-4F);

    vt_buffer_fini(&results, gpu);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vkDestroyPipelineLayout(gpu->device, layout, NULL);
    lone_set_fini(&descriptors, gpu);
    structure_fini(&top, gpu);
    structure_fini(&bottom, gpu);
}

/* It is created through a deferred operation, which a driver may also finish at once. */
static VkPipeline create_ray_pipeline(const struct vt_gpu *gpu, VkPipelineLayout layout)
{
    const VkPipelineShaderStageCreateInfo stage =
        vt_shader_stage(VK_SHADER_STAGE_RAYGEN_BIT_KHR, vt_gpu_create_shader(gpu, VT_SPIRV(rays_rgen)));
    const VkRayTracingShaderGroupCreateInfoKHR group = {
        .sType = VK_STRUCTURE_TYPE_RAY_TRACING_SHADER_GROUP_CREATE_INFO_KHR,
        .closestHitShader = VK_SHADER_UNUSED_KHR,
        .anyHitShader = VK_SHADER_UNUSED_KHR,
        .intersectionShader = VK_SHADER_UNUSED_KHR,
    };
    const VkRayTracingPipelineCreateInfoKHR info = {VK_STRUCTURE_TYPE_RAY_TRACING_PIPELINE_CREATE_INFO_KHR,
                                                    NULL,
                                                    0,
                                                    1,
                                                    &stage,
                                                    1,
                                                    &group,
                                                    1,
                                                    .layout = layout};
    VkDeferredOperationKHR operation = VK_NULL_HANDLE;
    VT_CHECK(VT_DEVICE_CALL(gpu, vkCreateDeferredOperationKHR, gpu->device, NULL, &operation));
    VkPipeline pipeline = VK_NULL_HANDLE;
    VkResult result = VT_DEVICE_CALL(gpu, vkCreateRayTracingPipelinesKHR, gpu->device, operation,
                                     VK_NULL_HANDLE, 1, &info, NULL, &pipeline);
    assert_true(result == VK_SUCCESS || result == VK_OPERATION_NOT_DEFERRED_KHR ||
                result == VK_OPERATION_DEFERRED_KHR);
    VT_TEST_WAIT_UNTIL(VT_DEVICE_CALL(gpu, vkDeferredOperationJoinKHR, gpu->device, operation) == VK_SUCCESS);
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetDeferredOperationResultKHR, gpu->device, operation));
    VT_DEVICE_CALL(gpu, vkDestroyDeferredOperationKHR, gpu->device, operation, NULL);
    vkDestroyShaderModule(gpu->device, stage.module, NULL);
    return pipeline;
}

static void ray_tracing_pipelines(const struct vt_gpu *gpu)
{
    VkPhysicalDeviceRayTracingPipelinePropertiesKHR rays = {
        VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_RAY_TRACING_PIPELINE_PROPERTIES_KHR};
    VkPhysicalDeviceProperties2 properties = {VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_PROPERTIES_2, &rays};
    vkGetPhysicalDeviceProperties2(gpu->physical, &properties);
    VkPipelineLayout layout = vt_gpu_create_layout(gpu, VK_NULL_HANDLE, sizeof(VkDeviceAddress));
    VkPipeline pipeline = create_ray_pipeline(gpu, layout);
    const VkDeviceSize size = rays.shaderGroupHandleSize;
    struct vt_buffer table;
    vt_buffer_init(&table, gpu, size, VK_BUFFER_USAGE_SHADER_BINDING_TABLE_BIT_KHR | ADDRESSED, VT_MAPPED);
    VT_CHECK(VT_DEVICE_CALL(gpu, vkGetRayTracingShaderGroupHandlesKHR, gpu->device, pipeline, 0, 1, size,
                            table.data));

    const VkStridedDeviceAddressRegionKHR generation = {buffer_address(gpu, &table), size, size};
    const VkStridedDeviceAddressRegionKHR none = {0};
    struct vt_buffer results;
    VkCommandBuffer commands = begin_with_results(gpu, layout, &results);
    vkCmdBindPipeline(commands, VK_PIPELINE_BIND_POINT_RAY_TRACING_KHR, pipeline);
    VT_DEVICE_CALL(gpu, vkCmdTraceRaysKHR, commands, &generation, &none, &none, &none, 2, 1, 1);
    vt_gpu_run(gpu, commands);
    assert_memory_equal(results.data, ((const uint32_t[]){500, 501}), results.size);

    vt_buffer_fini(&results, gpu);
    vt_buffer_fini(&table, gpu);
    vkDestroyPipeline(gpu->device, pipeline, NULL);
    vkDestroyPipelineLayout(gpu->device, layout, NULL);
}

const struct render_case rays_cases[] = {
    RENDER_CASE(ray_queries, STRUCTURE_EXTENSIONS, "VK_KHR_ray_query"),
    RENDER_CASE(ray_tracing_pipelines, STRUCTURE_EXTENSIONS, "VK_KHR_ray_tracing_pipeline"),
    {NULL},
};
