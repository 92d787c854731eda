/* Bits, sample compression and framing. Used by vg_device.c; firmware need not call it. */
#ifndef VG_WIRE_H
#define VG_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The longest packet that this device sends. A lower limit saves RAM, and only makes frames
 * shorter. It must hold the Description, and be the same for every file of the build. */
#ifndef VG_MAX_PACKET
#ifdef __AVR__
#define VG_MAX_PACKET 250
#else
#define VG_MAX_PACKET 2044
#endif
#endif
#if VG_MAX_PACKET < 96 || VG_MAX_PACKET > 2044
#error "VG_MAX_PACKET must lie from 96 to 2044"
#endif

#define VG_CRC_BYTES 4
/* A packet is stuffed in place, so it starts after room for a zero and nine COBS codes. */
#define VG_HEADROOM 10

typedef struct {
    uint8_t bytes[VG_HEADROOM + VG_MAX_PACKET + VG_CRC_BYTES + 1];
    uint32_t bits; /* of the packet so far; goes on counting when the packet is full */
    uint8_t mark, marked_bytes;
} vg_frame;

void vg_begin(vg_frame *frame, uint8_t type);

/* Appends the low `bits` (0 to 32) of `value`, lowest first. */
void vg_put(vg_frame *frame, uint32_t value, unsigned bits);

/* Appends one channel, compressed: `rows` counts that lie `stride` apart. */
void vg_put_channel(vg_frame *frame, const int32_t *counts, unsigned rows, unsigned stride);

/* Has `mark` sent in place of the whole bytes so far, which the CRC still covers. */
void vg_abridge(vg_frame *frame, uint8_t mark);

/* Turns the packet into a frame at the start of `bytes`, with a zero at each end.
 * Returns its size, or 0 if the packet is too long. */
size_t vg_seal(vg_frame *frame);

/* Turns the bytes between two zeros into a packet, in place. Returns its size, or 0 if bad. */
size_t vg_unseal(uint8_t *data, size_t size);

#endif
