// The corners of the canvas's square, which repeat every four vertices.
#version 450

void main()
{
    gl_Position = vec4(vec2(gl_VertexIndex & 1, (gl_VertexIndex >> 1) & 1) - 0.5, 0.5, 1.0);
}
