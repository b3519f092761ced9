// A shader that a specialization constant makes new to every cache.
#version 450

layout(constant_id = 0) const uint salt = 0;
layout(binding = 0) buffer Words { uint words[]; };

void main()
{
    words[gl_GlobalInvocationID.x] = words[gl_GlobalInvocationID.x] * salt + 1;
}
