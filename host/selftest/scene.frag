#version 450

layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;
layout(binding = 0) uniform sampler2D pattern;

void main()
{
    color = vec4(texture(pattern, place).rgb, 1);
}
