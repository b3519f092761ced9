// Passes a position and a texture coordinate through.
#version 450

layout(location = 0) in vec3 position;
layout(location = 1) in vec2 coordinate;
layout(location = 0) out vec2 texture_coordinate;

void main()
{
    gl_Position = vec4(position, 1.0);
    texture_coordinate = coordinate;
}
