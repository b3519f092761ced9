/* direct3d.exe DRAWS FRAMES [off-screen]: a Direct3D 11 program for DXVK and wined3d, which prints its
 * adapter and its frame rate.
 *
 * As a game does, it discards a constant buffer before each of many draws, and paces itself with an event
 * query. Off screen it maps a copy of that buffer instead, since a driver under a shim sets no event. */
#define COBJMACROS
#define INITGUID
#include <d3d11.h>
#include <d3dcompiler.h>
#include <stdio.h>
#include <stdlib.h>

#define WIDTH 640
#define HEIGHT 480
#define WARM_UP_FRAMES 30
#define FRAMES_IN_FLIGHT 2

static const char source[] =
    "cbuffer Sprite : register(b0) { float4 place; };\n"
    "float4 vertex(uint id : SV_VertexID) : SV_Position\n"
    "{ return float4(place.x + (id == 2 ? 0.05 : 0), place.y + (id == 1 ? 0.05 : 0), 0, 1); }\n"
    "float4 pixel() : SV_Target { return float4(place.z, place.w, 0.5, 1); }\n";

struct scene {
    ID3D11Device *device;
    ID3D11DeviceContext *context;
    IDXGISwapChain *chain; /* NULL off screen */
    ID3D11RenderTargetView *target;
    ID3D11Buffer *sprite;
    ID3D11Query *done[FRAMES_IN_FLIGHT];
    ID3D11Resource *copies[FRAMES_IN_FLIGHT];
};

#define CHECK(call) check(call, #call)

static void check(HRESULT result, const char *call)
{
    if (SUCCEEDED(result))
        return;
    printf("%s gives %#lx\n", call, (unsigned long)result);
    exit(EXIT_FAILURE);
}

static void create_in_window(struct scene *scene)
{
    HWND window =
        CreateWindowA("static", "", WS_POPUP | WS_VISIBLE, 0, 0, WIDTH, HEIGHT, NULL, NULL, NULL, NULL);
    const DXGI_SWAP_CHAIN_DESC chain = {
        .BufferDesc = {WIDTH, HEIGHT, .Format = DXGI_FORMAT_B8G8R8A8_UNORM},
        .SampleDesc.Count = 1,
        .BufferUsage = DXGI_USAGE_RENDER_TARGET_OUTPUT,
        .BufferCount = 2,
        .OutputWindow = window,
        .Windowed = TRUE,
    };
    CHECK(D3D11CreateDeviceAndSwapChain(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION,
                                        &chain, &scene->chain, &scene->device, NULL, &scene->context));
    ID3D11Resource *image;
    CHECK(IDXGISwapChain_GetBuffer(scene->chain, 0, &IID_ID3D11Resource, (void **)&image));
    CHECK(ID3D11Device_CreateRenderTargetView(scene->device, image, NULL, &scene->target));
    for (int i = 0; i < FRAMES_IN_FLIGHT; i++)
        CHECK(
            ID3D11Device_CreateQuery(scene->device, &(D3D11_QUERY_DESC){D3D11_QUERY_EVENT}, &scene->done[i]));
}

static void create_off_screen(struct scene *scene)
{
    CHECK(D3D11CreateDevice(NULL, D3D_DRIVER_TYPE_HARDWARE, NULL, 0, NULL, 0, D3D11_SDK_VERSION,
                            &scene->device, NULL, &scene->context));
    const D3D11_TEXTURE2D_DESC target = {
        WIDTH, HEIGHT, 1, 1, DXGI_FORMAT_B8G8R8A8_UNORM, {1}, D3D11_USAGE_DEFAULT, D3D11_BIND_RENDER_TARGET};
    ID3D11Texture2D *image;
    CHECK(ID3D11Device_CreateTexture2D(scene->device, &target, NULL, &image));
    CHECK(ID3D11Device_CreateRenderTargetView(scene->device, (ID3D11Resource *)image, NULL, &scene->target));
    const D3D11_BUFFER_DESC copy = {4 * sizeof(float), D3D11_USAGE_STAGING, 0, D3D11_CPU_ACCESS_READ};
    for (int i = 0; i < FRAMES_IN_FLIGHT; i++)
        CHECK(ID3D11Device_CreateBuffer(scene->device, &copy, NULL, (ID3D11Buffer **)&scene->copies[i]));
}

static ID3DBlob *compile(const char *entry, const char *model)
{
    ID3DBlob *code;
    CHECK(D3DCompile(source, sizeof(source) - 1, NULL, NULL, NULL, entry, model, 0, 0, &code, NULL));
    return code;
}

static void set_pipeline(struct scene *scene)
{
    ID3DBlob *code = compile("vertex", "vs_4_0");
    ID3D11VertexShader *vertex;
    CHECK(ID3D11Device_CreateVertexShader(scene->device, ID3D10Blob_GetBufferPointer(code),
                                          ID3D10Blob_GetBufferSize(code), NULL, &vertex));
    code = compile("pixel", "ps_4_0");
    ID3D11PixelShader *pixel;
    CHECK(ID3D11Device_CreatePixelShader(scene->device, ID3D10Blob_GetBufferPointer(code),
                                         ID3D10Blob_GetBufferSize(code), NULL, &pixel));
    const D3D11_BUFFER_DESC sprite = {4 * sizeof(float), D3D11_USAGE_DYNAMIC, D3D11_BIND_CONSTANT_BUFFER,
                                      D3D11_CPU_ACCESS_WRITE};
    CHECK(ID3D11Device_CreateBuffer(scene->device, &sprite, NULL, &scene->sprite));

    const D3D11_VIEWPORT viewport = {0, 0, WIDTH, HEIGHT, 0, 1};
    ID3D11DeviceContext_VSSetShader(scene->context, vertex, NULL, 0);
    ID3D11DeviceContext_PSSetShader(scene->context, pixel, NULL, 0);
    ID3D11DeviceContext_VSSetConstantBuffers(scene->context, 0, 1, &scene->sprite);
    ID3D11DeviceContext_PSSetConstantBuffers(scene->context, 0, 1, &scene->sprite);
    ID3D11DeviceContext_IASetPrimitiveTopology(scene->context, D3D11_PRIMITIVE_TOPOLOGY_TRIANGLELIST);
    ID3D11DeviceContext_RSSetViewports(scene->context, 1, &viewport);
}

static void draw(struct scene *scene, int draws, int frame)
{
    ID3D11DeviceContext *context = scene->context;
    const float black[4] = {0, 0, 0, 1};
    ID3D11DeviceContext_OMSetRenderTargets(context, 1, &scene->target, NULL);
    ID3D11DeviceContext_ClearRenderTargetView(context, scene->target, black);
    for (int i = 0; i < draws; i++) {
        D3D11_MAPPED_SUBRESOURCE mapped;
        CHECK(ID3D11DeviceContext_Map(context, (ID3D11Resource *)scene->sprite, 0, D3D11_MAP_WRITE_DISCARD, 0,
                                      &mapped));
        const float place[4] = {(float)((i * 7 + frame) % 190) / 100 - 0.95F,
                                (float)i / (float)draws * 1.9F - 0.95F, (float)i / (float)draws, 1};
        memcpy(mapped.pData, place, sizeof(place));
        ID3D11DeviceContext_Unmap(context, (ID3D11Resource *)scene->sprite, 0);
        ID3D11DeviceContext_Draw(context, 3, 0);
    }
}

static void draw_off_screen(struct scene *scene, int draws, int frame)
{
    ID3D11DeviceContext *context = scene->context;
    ID3D11Resource *copy = scene->copies[frame % FRAMES_IN_FLIGHT];
    D3D11_MAPPED_SUBRESOURCE mapped;
    CHECK(ID3D11DeviceContext_Map(context, copy, 0, D3D11_MAP_READ, 0, &mapped));
    ID3D11DeviceContext_Unmap(context, copy, 0);
    draw(scene, draws, frame);
    ID3D11DeviceContext_CopyResource(context, copy, (ID3D11Resource *)scene->sprite);
    ID3D11DeviceContext_Flush(context);
}

static void draw_in_window(struct scene *scene, int draws, int frame)
{
    ID3D11DeviceContext *context = scene->context;
    ID3D11Asynchronous *done = (ID3D11Asynchronous *)scene->done[frame % FRAMES_IN_FLIGHT];
    while (frame >= FRAMES_IN_FLIGHT && ID3D11DeviceContext_GetData(context, done, NULL, 0, 0) == S_FALSE)
        SwitchToThread();
    draw(scene, draws, frame);
    ID3D11DeviceContext_End(context, done);
    CHECK(IDXGISwapChain_Present(scene->chain, 0, 0));
    for (MSG message; PeekMessageA(&message, NULL, 0, 0, PM_REMOVE);)
        DispatchMessageA(&message);
}

static void print_adapter(const struct scene *scene)
{
    IDXGIDevice *device;
    IDXGIAdapter *adapter;
    DXGI_ADAPTER_DESC description;
    CHECK(ID3D11Device_QueryInterface(scene->device, &IID_IDXGIDevice, (void **)&device));
    CHECK(IDXGIDevice_GetAdapter(device, &adapter));
    CHECK(IDXGIAdapter_GetDesc(adapter, &description));
    printf("adapter: %ls\n", description.Description);
}

int main(int argc, char **argv)
{
    if (argc != 3 && argc != 4)
        return EXIT_FAILURE;
    const int draws = (int)strtol(argv[1], NULL, 10), frames = (int)strtol(argv[2], NULL, 10);
    struct scene scene = {0};
    LARGE_INTEGER start = {0}, end, rate;
    if (argc == 4)
        create_off_screen(&scene);
    else
        create_in_window(&scene);
    print_adapter(&scene);
    set_pipeline(&scene);
    for (int frame = 0; frame < WARM_UP_FRAMES + frames; frame++) {
        if (frame == WARM_UP_FRAMES)
            QueryPerformanceCounter(&start);
        if (scene.chain)
            draw_in_window(&scene, draws, frame);
        else
            draw_off_screen(&scene, draws, frame);
    }
    QueryPerformanceCounter(&end);
    QueryPerformanceFrequency(&rate);
    printf("FPS: %.1f\n", (double)frames * (double)rate.QuadPart / (double)(end.QuadPart - start.QuadPart));
    return EXIT_SUCCESS;
}
