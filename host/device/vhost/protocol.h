/* The parts of the vhost-user protocol, and of its GPU socket, that Vitrine speaks. */
#pragma once

#include "host/common/guest_memory.h"

/* On both sockets. */
struct vt_vhost_header {
    uint32_t request;
    uint32_t flags;
    uint32_t size; /* of the payload */
};

#define VT_VHOST_VERSION 1u
#define VT_VHOST_VERSION_MASK 3u
#define VT_VHOST_REPLY 4u
#define VT_VHOST_NEED_REPLY 8u

enum vt_vhost_request {
    VT_VHOST_GET_FEATURES = 1,
    VT_VHOST_SET_FEATURES = 2,
    VT_VHOST_SET_OWNER = 3,
    VT_VHOST_RESET_OWNER = 4,
    VT_VHOST_SET_MEM_TABLE = 5,
    VT_VHOST_SET_LOG_BASE = 6,
    VT_VHOST_SET_LOG_FD = 7,
    VT_VHOST_SET_VRING_NUM = 8,
    VT_VHOST_SET_VRING_ADDR = 9,
    VT_VHOST_SET_VRING_BASE = 10,
    VT_VHOST_GET_VRING_BASE = 11,
    VT_VHOST_SET_VRING_KICK = 12,
    VT_VHOST_SET_VRING_CALL = 13,
    VT_VHOST_SET_VRING_ERR = 14,
    VT_VHOST_GET_PROTOCOL_FEATURES = 15,
    VT_VHOST_SET_PROTOCOL_FEATURES = 16,
    VT_VHOST_GET_QUEUE_NUM = 17,
    VT_VHOST_SET_VRING_ENABLE = 18,
    VT_VHOST_IOTLB_MSG = 22,
    VT_VHOST_GET_CONFIG = 24,
    VT_VHOST_SET_CONFIG = 25,
    VT_VHOST_CREATE_CRYPTO_SESSION = 26,
    VT_VHOST_POSTCOPY_ADVISE = 28,
    VT_VHOST_POSTCOPY_END = 30,
    VT_VHOST_GET_INFLIGHT_FD = 31,
    VT_VHOST_GPU_SET_SOCKET = 33,
    VT_VHOST_RESET_DEVICE = 34,
    VT_VHOST_GET_MAX_MEM_SLOTS = 36,
    VT_VHOST_ADD_MEM_REG = 37,
    VT_VHOST_REM_MEM_REG = 38,
    VT_VHOST_GET_STATUS = 40,
    VT_VHOST_GET_SHARED_OBJECT = 41,
    VT_VHOST_SET_DEVICE_STATE_FD = 42,
    VT_VHOST_CHECK_DEVICE_STATE = 43,
    VT_VHOST_GET_SHMEM_CONFIG = 44,
};

#define VT_BIT(number) (UINT64_C(1) << (number))

#define VT_VHOST_F_PROTOCOL_FEATURES 30

#define VT_VHOST_PROTOCOL_F_MQ 0
#define VT_VHOST_PROTOCOL_F_REPLY_ACK 3
#define VT_VHOST_PROTOCOL_F_CONFIG 9
#define VT_VHOST_PROTOCOL_F_RESET_DEVICE 13
#define VT_VHOST_PROTOCOL_F_CONFIGURE_MEM_SLOTS 15

/* In the payload of SET_VRING_KICK, _CALL and _ERR. */
#define VT_VHOST_RING_INDEX_MASK 0xffu
#define VT_VHOST_RING_NO_FD 0x100u

/* The GPU's. An input device has as many. */
enum {
    VT_CONTROL_QUEUE,
    VT_CURSOR_QUEUE,
    VT_QUEUE_COUNT
};

struct vt_vhost_ring_state {
    uint32_t index;
    uint32_t value;
};

struct vt_vhost_ring_addresses {
    uint32_t index;
    uint32_t flags;
    uint64_t descriptors;
    uint64_t used;
    uint64_t available;
    uint64_t log;
};

/* The specification has 8, but crosvm and libkrun send up to this many. */
#define VT_VHOST_TABLE_SIZE 32u

struct vt_vhost_memory_table {
    uint32_t count;
    uint32_t padding;
    struct vt_region_place regions[VT_VHOST_TABLE_SIZE];
};

struct vt_vhost_single_region {
    uint64_t padding;
    struct vt_region_place place;
};

#define VT_VHOST_CONFIG_SIZE 256u

struct vt_vhost_config {
    uint32_t offset;
    uint32_t size;
    uint32_t flags;
    uint8_t bytes[VT_VHOST_CONFIG_SIZE];
};

union vt_vhost_payload {
    uint64_t number;
    struct vt_vhost_ring_state state;
    struct vt_vhost_ring_addresses addresses;
    struct vt_vhost_memory_table table;
    struct vt_vhost_single_region region;
    struct vt_vhost_config config;
};

enum vt_gpu_request {
    VT_GPU_GET_DISPLAY_INFO = 3, /* answered with a virtio_gpu_resp_display_info */
    VT_GPU_CURSOR_POS = 4,       /* scanout, x, y */
    VT_GPU_CURSOR_POS_HIDE = 5,  /* the same */
    VT_GPU_CURSOR_UPDATE = 6,    /* the same, and then the hot spot's x and y, and the pixels */
    VT_GPU_SCANOUT = 7,          /* scanout, width, height */
    VT_GPU_UPDATE = 8,           /* scanout, x, y, width, height, and then the pixels */
};
