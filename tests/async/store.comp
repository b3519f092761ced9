// Stores a pushed word in a buffer.
#version 450

layout(local_size_x = 1) in;
layout(push_constant) uniform Constants { uint value; };
layout(binding = 0) buffer Marker { uint word; };

void main()
{
    word = value;
}
