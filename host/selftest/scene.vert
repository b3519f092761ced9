#version 450
// A slanted triangle, whose texture repeats.

layout(location = 0) out vec2 place;

const vec2 corners[3] = vec2[](vec2(-0.9, -0.7), vec2(0.95, -0.3), vec2(-0.2, 0.9));

void main()
{
    gl_Position = vec4(corners[gl_VertexIndex], 0.5, 1);
    place = 1.5 * corners[gl_VertexIndex];
}
