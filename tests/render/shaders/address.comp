// Follows a pushed device address to a word, and stores its successor through another.
#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, buffer_reference_align = 4) buffer Word { uint value; };
layout(push_constant) uniform Constants { Word source; Word target; };

void main()
{
    target.value = source.value + 1;
}
