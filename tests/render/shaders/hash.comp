// Replaces each word of a buffer by a hash of it, of a pushed seed and of a specialization constant.
#version 450

layout(local_size_x = 64) in;
layout(constant_id = 7) const uint multiplier = 3;
layout(push_constant) uniform Constants { uint seed; };
layout(binding = 0) buffer Words { uint words[]; };

void main()
{
    uint word = words[gl_GlobalInvocationID.x] * multiplier + seed;
    words[gl_GlobalInvocationID.x] = word ^ (word >> 15);
}
