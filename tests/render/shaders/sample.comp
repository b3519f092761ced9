// Stores the colour that a sampler finds inside an image, and then outside it.
#version 450

layout(binding = 0) buffer Colors { uint inside; uint outside; };
layout(binding = 1) uniform sampler2D picture;

void main()
{
    inside = packUnorm4x8(textureLod(picture, vec2(0.5), 0));
    outside = packUnorm4x8(textureLod(picture, vec2(2.5), 0));
}
