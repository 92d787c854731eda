#include "vg_wire.h"

#include <string.h>

enum { ESCAPE = 12, MAX_ORDER = 3, FULL_BLOCK = 255 };

void vg_begin(vg_frame *frame, uint8_t type)
{
    frame->bits = 0;
    vg_put(frame, type, 8);
    vg_abridge(frame, type);
}

void vg_abridge(vg_frame *frame, uint8_t mark)
{
    frame->mark = mark;
    frame->marked_bytes = (uint8_t)(frame->bits / 8);
}

void vg_put(vg_frame *frame, uint32_t value, unsigned bits)
{
    while (bits > 0) {
        unsigned used = frame->bits % 8;
        unsigned taken = bits < 8 - used ? bits : 8 - used;
        if (frame->bits / 8 < VG_MAX_PACKET) {
            uint8_t *byte = &frame->bytes[VG_HEADROOM + frame->bits / 8];
            *byte = (uint8_t)((used ? *byte : 0u) | (value & ((1u << taken) - 1)) << used);
        }
        frame->bits += taken;
        value >>= taken;
        bits -= taken;
    }
}

static unsigned width(uint32_t value)
{
    unsigned bits = 1;
    while (value >>= 1) bits++;
    return bits;
}

typedef struct {
    const int32_t *counts;
    unsigned rows, stride;
} channel;

static uint32_t count(const channel *x, unsigned row)
{
    return (uint32_t)x->counts[row * x->stride];
}

/* The count less its prediction, folded so that small values of either sign are small. */
static uint32_t residual(const channel *x, unsigned row, unsigned order)
{
    uint32_t value = count(x, row);
    switch (order < row ? order : row) {
    case 1: value -= count(x, row - 1); break;
    case 2: value -= 2 * count(x, row - 1) - count(x, row - 2); break;
    case 3: value -= 3 * (count(x, row - 1) - count(x, row - 2)) + count(x, row - 3); break;
    default: break;
    }
    return (value << 1) ^ (0u - (value >> 31));
}

static void put_sized(vg_frame *frame, uint32_t value)
{
    vg_put(frame, width(value) - 1, 5);
    vg_put(frame, value, width(value));
}

static void put_rice(vg_frame *frame, uint32_t value, unsigned k)
{
    uint32_t ones = value >> k;
    if (ones < ESCAPE) {
        vg_put(frame, (1u << ones) - 1, (unsigned)ones + 1);
        vg_put(frame, value, k);
    } else {
        vg_put(frame, (1u << ESCAPE) - 1, ESCAPE);
        put_sized(frame, value);
    }
}

static unsigned rice_bits(const channel *x, unsigned order, unsigned k)
{
    unsigned bits = 5 + width(residual(x, 0, order));
    for (unsigned row = 1; row < x->rows; row++) {
        uint32_t value = residual(x, row, order);
        bits += value >> k < ESCAPE ? (unsigned)(value >> k) + 1 + k : ESCAPE + 5 + width(value);
    }
    return bits;
}

typedef struct {
    unsigned order, k, bits;
} coding;

static coding choose_coding(const channel *x)
{
    uint32_t every_bit = 0;
    for (unsigned row = 0; row < x->rows; row++) every_bit |= residual(x, row, 0);
    coding best = {0, width(every_bit) - 1, x->rows * width(every_bit)};

    for (unsigned order = 1; order <= MAX_ORDER && x->rows > 1; order++) {
        unsigned guess = 0;
        for (unsigned row = 1; row < x->rows; row++) guess += width(residual(x, row, order));
        guess /= x->rows - 1;
        for (unsigned k = guess - 1; k <= guess && k < 32; k++) {
            coding tried = {order, k, rice_bits(x, order, k)};
            if (tried.bits < best.bits) best = tried;
        }
    }
    return best;
}

void vg_put_channel(vg_frame *frame, const int32_t *counts, unsigned rows, unsigned stride)
{
    const channel x = {counts, rows, stride};
    const coding best = choose_coding(&x);
    vg_put(frame, best.order, 2);
    vg_put(frame, best.k, 5);
    for (unsigned row = 0; row < rows; row++) {
        uint32_t value = residual(&x, row, best.order);
        if (best.order == 0) vg_put(frame, value, best.k + 1);
        else if (row == 0) put_sized(frame, value);
        else put_rice(frame, value, best.k);
    }
}

static void write_crc(uint8_t *out, const uint8_t *data, size_t size)
{
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < size; i++) {
        crc ^= data[i];
        for (int bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (crc & 1 ? 0xEDB88320u : 0);
    }
    for (int i = 0; i < VG_CRC_BYTES; i++) out[i] = (uint8_t)(~crc >> 8 * i);
}

size_t vg_seal(vg_frame *frame)
{
    if (frame->bits > 8 * VG_MAX_PACKET) return 0;
    uint8_t *out = frame->bytes, *packet = frame->bytes + VG_HEADROOM;
    size_t size = (frame->bits + 7) / 8, code_at = 1, end = 2;
    write_crc(packet + size, packet, size);
    packet[frame->marked_bytes - 1] = frame->mark;
    out[0] = 0;
    for (size_t i = frame->marked_bytes - 1u; i < size + VG_CRC_BYTES; i++) {
        uint8_t byte = packet[i];
        if (byte != 0) out[end++] = byte;
        if (byte == 0 || end - code_at == FULL_BLOCK) {
            out[code_at] = (uint8_t)(end - code_at);
            code_at = end++;
        }
    }
    out[code_at] = (uint8_t)(end - code_at);
    out[end++] = 0;
    return end;
}

size_t vg_unseal(uint8_t *data, size_t size)
{
    size_t at = 0, end = 0;
    while (at < size) {
        size_t code = data[at];
        if (code == 0 || at + code > size) return 0;
        memmove(data + end, data + at + 1, code - 1);
        at += code;
        end += code - 1;
        if (code != FULL_BLOCK && at < size) data[end++] = 0;
    }
    if (end <= VG_CRC_BYTES) return 0;
    end -= VG_CRC_BYTES;
    uint8_t crc[VG_CRC_BYTES];
    write_crc(crc, data, end);
    return memcmp(crc, data + end, VG_CRC_BYTES) == 0 ? end : 0;
}
