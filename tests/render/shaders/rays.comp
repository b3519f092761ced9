// Casts two rays along z by ray queries, and stores how far each went: one at the triangle, one beside it.
#version 460
#extension GL_EXT_ray_query : require
#extension GL_EXT_buffer_reference : require

layout(binding = 0) uniform accelerationStructureEXT scene;
layout(buffer_reference) buffer Distances { float distances[]; };
layout(push_constant) uniform Constants { Distances results; };

void main()
{
    uint ray = gl_GlobalInvocationID.x;
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, vec3(5.0 * ray, 0, 0), 0, vec3(0, 0, 1), 100);
    while (rayQueryProceedEXT(query)) {
    }
    bool hit = rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
    results.distances[ray] = hit ? rayQueryGetIntersectionTEXT(query, true) : -1.0;
}
