#include "vg_device.h"

#include <string.h>

enum { VERSION = 1, ATT_HEADER = 3, MAX_SAMPLES_HEADER = 15, NO_BATTERY = 255 };
enum { DESCRIBE = 0x01, START, STOP, SET_RATE };
enum { ACK = 0x40, DESCRIPTION, SAMPLES, STATUS, BRIEF = 0x80 };
enum { PLACES = 16, FULL_AFTER_CHANGE = 3, FULL_EVERY = 32, SLACK_US = 100, GRAIN_US = 2048 };

#define STATUS_PERIOD_US 1000000u

typedef char double_needs_32_or_64_bits[sizeof(double) == 4 || sizeof(double) == 8 ? 1 : -1];

static bool send_frame(vg_device *device, bool leading_zero)
{
    size_t end = vg_seal(&device->frame);
    size_t most = device->mtu > ATT_HEADER ? (size_t)device->mtu - ATT_HEADER : end;
    for (size_t at = leading_zero ? 0 : 1; at < end; at += most)
        device->write(device->context, device->frame.bytes + at, end - at < most ? end - at : most);
    return end > 0;
}

static void put_u64(vg_frame *frame, uint64_t value)
{
    vg_put(frame, (uint32_t)value, 32);
    vg_put(frame, (uint32_t)(value >> 32), 32);
}

static void put_f64(vg_frame *frame, double value)
{
    if (sizeof value == sizeof(uint64_t)) {
        uint64_t bits = 0;
        memcpy(&bits, &value, sizeof value);
        put_u64(frame, bits);
        return;
    }
    /* An AVR's double is a float: the fraction gets 29 more bits, and the exponent a new bias. */
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    vg_put(frame, 0, 29);
    vg_put(frame, bits, 23);
    vg_put(frame, (bits >> 23 & 0xFF) + (1023 - 127), 11);
    vg_put(frame, bits >> 31, 1);
}

static void put_text(vg_frame *frame, const char *text)
{
    size_t size = strlen(text);
    vg_put(frame, (uint32_t)size, 8);
    for (size_t i = 0; i < size; i++) vg_put(frame, (uint8_t)text[i], 8);
}

static void put_signal(vg_frame *frame, const vg_signal *signal)
{
    vg_put(frame, signal->kind, 8);
    vg_put(frame, signal->bits, 8);
    put_f64(frame, signal->scale);
    vg_put(frame, signal->rate_hz, 16);
    vg_put(frame, signal->rate_count, 8);
    for (unsigned i = 0; i < signal->rate_count; i++) vg_put(frame, signal->rates_hz[i], 16);
    put_text(frame, signal->unit);
    vg_put(frame, signal->channel_count, 8);
    for (unsigned i = 0; i < signal->channel_count; i++) put_text(frame, signal->channels[i]);
}

static bool send_description(vg_device *device, uint64_t now_us)
{
    vg_frame *frame = &device->frame;
    vg_begin(frame, DESCRIPTION);
    vg_put(frame, VERSION, 8);
    vg_put(frame, device->boot_id, 32);
    put_u64(frame, now_us);
    put_text(frame, device->name);
    vg_put(frame, device->signal_count, 8);
    for (unsigned i = 0; i < device->signal_count; i++) put_signal(frame, &device->signals[i]);
    return send_frame(device, true);
}

static void send_ack(vg_device *device, uint8_t token, vg_result result, uint32_t at_index)
{
    vg_begin(&device->frame, ACK);
    vg_put(&device->frame, token, 8);
    vg_put(&device->frame, result, 8);
    vg_put(&device->frame, at_index, 32);
    send_frame(device, true);
}

static void send_status(vg_device *device)
{
    vg_begin(&device->frame, STATUS);
    vg_put(&device->frame, device->has_battery ? device->battery_percent : NO_BATTERY, 8);
    vg_put(&device->frame, device->charging, 8);
    send_frame(device, true);
}

/* Whether the held frame, which starts at `index`, may be brief. Call once for each frame. */
static bool may_abridge(vg_signal *signal, uint32_t index)
{
    uint32_t rows = signal->held.rows, time_us = signal->held.time_us;
    bool implied = rows == signal->expected.rows && signal->rate_hz == signal->expected.rate_hz &&
                   signal->held.lead_off == signal->expected.lead_off &&
                   index == signal->expected.index && index >= rows &&
                   time_us - signal->expected.time_us + SLACK_US <= 2u * SLACK_US;
    if (!implied) signal->expected.alike = 0;
    else if (signal->expected.alike < FULL_AFTER_CHANGE) signal->expected.alike++;
    bool brief = signal->expected.alike == FULL_AFTER_CHANGE && index / rows % FULL_EVERY != 0;

    if (!brief) signal->expected.time_us = time_us;
    signal->expected.time_us += (rows * 1000000u + signal->rate_hz / 2u) / signal->rate_hz;
    signal->expected.index = index + rows;
    signal->expected.rate_hz = signal->rate_hz;
    signal->expected.lead_off = signal->held.lead_off;
    signal->expected.rows = signal->held.rows;
    return brief;
}

static void flush(vg_device *device, uint8_t number)
{
    vg_signal *signal = &device->signals[number];
    vg_frame *frame = &device->frame;
    if (signal->held.rows == 0) return;
    uint32_t index = signal->index - signal->held.rows;
    bool brief = may_abridge(signal, index);
    vg_begin(frame, SAMPLES);
    vg_put(frame, signal->channel_count - 1u, 4);
    vg_put(frame, number, 3);
    vg_put(frame, signal->held.lead_off != 0, 1);
    vg_put(frame, index, 32);
    vg_put(frame, signal->held.time_us - (brief ? signal->held.time_us % GRAIN_US : 0), 32);
    vg_put(frame, signal->rate_hz, 16);
    vg_put(frame, signal->held.rows, 8);
    if (signal->held.lead_off) vg_put(frame, signal->held.lead_off, 16);
    uint32_t place = index / signal->held.rows % PLACES;
    if (brief) vg_abridge(frame, (uint8_t)(BRIEF | (uint32_t)number << 4 | place));
    for (unsigned i = 0; i < signal->channel_count; i++)
        vg_put_channel(frame, signal->buffer + i, signal->held.rows, signal->channel_count);
    signal->held.rows = 0;
    send_frame(device, false);
}

static bool has_full_frame(const vg_device *device, const vg_signal *signal)
{
    uint32_t channels = signal->channel_count, one_more = signal->held.rows + 1u;
    return one_more > 255 || one_more * channels > signal->buffer_counts ||
           (4 * one_more + 1) * channels > VG_MAX_PACKET - MAX_SAMPLES_HEADER ||
           one_more * 1000 > (uint32_t)signal->rate_hz * device->frame_ms;
}

static bool offers_rate(const vg_signal *signal, uint16_t rate_hz)
{
    for (unsigned i = 0; i < signal->rate_count; i++)
        if (signal->rates_hz[i] == rate_hz) return true;
    return false;
}

static vg_result set_rate(vg_device *device, uint8_t token, uint8_t number, uint16_t rate_hz)
{
    if (number >= device->signal_count) return VG_BAD_ARGUMENT;
    vg_signal *signal = &device->signals[number];
    if (!offers_rate(signal, rate_hz)) return VG_BAD_ARGUMENT;
    if (rate_hz != signal->rate_hz) {
        vg_result result = VG_OK;
        if (device->change_rate) result = device->change_rate(device->context, number, rate_hz);
        if (result != VG_OK) return result;
        flush(device, number);
        signal->rate_hz = rate_hz;
    } else if (signal->last_change.valid && signal->last_change.token == token) {
        return VG_OK; /* The host missed the Ack; it gets the same index again. */
    }
    signal->last_change.valid = true;
    signal->last_change.token = token;
    signal->last_change.at_index = signal->index;
    return VG_OK;
}

static uint16_t read_u16(const uint8_t *data)
{
    return (uint16_t)(data[0] | (unsigned)data[1] << 8);
}

static void obey(vg_device *device, const uint8_t *packet, size_t size, uint64_t now_us)
{
    /* Answering a report would never end on a line that echoes. */
    if (size < 2 || packet[0] >= ACK) return;
    uint8_t token = packet[1];
    vg_result result = VG_OK;
    uint32_t at_index = 0;
    switch (packet[0]) {
    case DESCRIBE:
        break;
    case START:
        if (size < 4) {
            result = VG_BAD_ARGUMENT;
            break;
        }
        if (!device->streaming) device->status_due_us = 0;
        for (uint8_t i = 0; i < device->signal_count; i++) device->signals[i].expected.rows = 0;
        device->frame_ms = read_u16(packet + 2);
        device->streaming = true;
        break;
    case STOP:
        for (uint8_t i = 0; i < device->signal_count; i++) flush(device, i);
        device->streaming = false;
        break;
    case SET_RATE:
        result = size < 5 ? VG_BAD_ARGUMENT
                          : set_rate(device, token, packet[2], read_u16(packet + 3));
        if (result == VG_OK) at_index = device->signals[packet[2]].last_change.at_index;
        break;
    default:
        result = VG_UNKNOWN_COMMAND;
    }
    send_ack(device, token, result, at_index);
    if (packet[0] == DESCRIBE) send_description(device, now_us);
}

static bool valid_text(const char *text)
{
    return text && strlen(text) <= 255;
}

static bool valid_signal(const vg_signal *signal)
{
    if (signal->channel_count < 1 || signal->channel_count > VG_MAX_CHANNELS) return false;
    for (unsigned i = 0; i < signal->channel_count; i++)
        if (!valid_text(signal->channels[i])) return false;
    bool finite = signal->scale - signal->scale == 0;
    return finite && signal->scale != 0 && valid_text(signal->unit) && signal->bits >= 2 &&
           signal->bits <= 32 && offers_rate(signal, signal->rate_hz) && !offers_rate(signal, 0) &&
           signal->buffer && signal->buffer_counts >= signal->channel_count;
}

bool vg_boot(vg_device *device, uint64_t now_us)
{
    if (!device->write || !valid_text(device->name) || device->signal_count > VG_MAX_SIGNALS)
        return false;
    for (unsigned i = 0; i < device->signal_count; i++)
        if (!valid_signal(&device->signals[i])) return false;
    return send_description(device, now_us);
}

void vg_receive(vg_device *device, const uint8_t *data, size_t size, uint64_t now_us)
{
    const size_t room = sizeof device->received;
    for (size_t i = 0; i < size; i++) {
        size_t held = device->received_size;
        if (data[i] == 0) {
            if (held <= room)
                obey(device, device->received, vg_unseal(device->received, held), now_us);
            device->received_size = 0;
        } else if (held < room) {
            device->received[device->received_size++] = data[i];
        } else {
            device->received_size = room + 1; /* too long: ignored up to the next zero */
        }
    }
}

void vg_sample(vg_device *device, uint8_t number, const int32_t *counts, uint16_t lead_off,
               uint64_t time_us)
{
    if (number >= device->signal_count) return;
    vg_signal *signal = &device->signals[number];
    if (!device->streaming) {
        signal->index++;
        return;
    }
    lead_off &= (uint16_t)(((uint32_t)1 << signal->channel_count) - 1);
    if (lead_off != signal->held.lead_off) flush(device, number);
    if (signal->held.rows == 0) {
        signal->held.time_us = (uint32_t)time_us;
        signal->held.lead_off = lead_off;
    }
    memcpy(signal->buffer + signal->held.rows * signal->channel_count, counts,
           signal->channel_count * sizeof *counts);
    signal->held.rows++;
    signal->index++;
    if (has_full_frame(device, signal)) flush(device, number);
    if (time_us >= device->status_due_us) {
        device->status_due_us = time_us + STATUS_PERIOD_US;
        send_status(device);
    }
}

void vg_skip(vg_device *device, uint8_t number, uint32_t samples)
{
    if (number >= device->signal_count) return;
    flush(device, number);
    device->signals[number].index += samples;
}

void vg_link_lost(vg_device *device)
{
    for (unsigned i = 0; i < device->signal_count; i++) device->signals[i].held.rows = 0;
    device->streaming = false;
    device->received_size = 0;
}
