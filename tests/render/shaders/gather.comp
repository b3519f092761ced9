// Reads a word through each kind of descriptor. gather.h describes the bindings.
#version 450

layout(binding = 0) buffer Results { uint results[]; };
layout(binding = 1) uniform Pair { uint word; } pair[2];
layout(binding = 2) uniform usampler2D combined;
layout(binding = 3) uniform utexture2D sampled;
layout(binding = 4) uniform sampler repeating;
layout(binding = 5, r32ui) readonly uniform uimage2D storage;
layout(binding = 6) uniform usamplerBuffer uniform_texels;
layout(binding = 7, r32ui) readonly uniform uimageBuffer storage_texels;
layout(binding = 8) uniform Block { uvec4 block; };

void main()
{
    // Beyond the edge, so that the sampler decides which texel is read.
    const vec2 outside = vec2(1.25, 0.5);
    results[0] = pair[0].word;
    results[1] = pair[1].word;
    results[2] = textureLod(combined, outside, 0.0).x;
    results[3] = textureLod(usampler2D(sampled, repeating), outside, 0.0).x;
    results[4] = imageLoad(storage, ivec2(1, 0)).x;
    results[5] = texelFetch(uniform_texels, 1).x;
    results[6] = imageLoad(storage_texels, 2).x;
    results[7] = block.x;
    results[8] = block.w;
}
