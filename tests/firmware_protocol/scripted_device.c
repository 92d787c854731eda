/* A device driven by a script on standard input; prints each write as a line of hex.
 * Its arguments are the MTU and the first signal's converter bits. */
#include <stdio.h>
#include <stdlib.h>

#include "vg_device.h"

static void print_hex(void *context, const uint8_t *data, size_t size)
{
    (void)context;
    for (size_t i = 0; i < size; i++) printf("%02x", data[i]);
    putchar('\n');
}

static vg_result busy_at_1000_hz(void *context, uint8_t signal, uint16_t rate_hz)
{
    (void)context;
    (void)signal;
    return rate_hz == 1000 ? VG_BUSY : VG_OK;
}

static long long number(void)
{
    long long value;
    if (scanf("%lld", &value) != 1) exit(EXIT_FAILURE);
    return value;
}

static const char *const names[] = {"a", "b", "c", "d", "e", "f", "g", "h",
                                    "i", "j", "k", "l", "m", "n", "o", "p"};
static const uint16_t rates_hz[] = {250, 500, 1000};
static int32_t one[300], two[600], three[21], sixteen[600];

#define SIGNAL(count, room)                                                                    \
    {                                                                                          \
        .kind = VG_ECG, .channels = names, .channel_count = count, .unit = "mV",               \
        .scale = 0.001, .bits = 24, .rates_hz = rates_hz, .rate_count = 3, .rate_hz = 250,     \
        .buffer = room, .buffer_counts = sizeof room / sizeof *room                            \
    }

static vg_signal signals[] = {SIGNAL(1, one), SIGNAL(2, two), SIGNAL(3, three), SIGNAL(16, sixteen)};

static vg_device device = {
    .name = "scripted", .boot_id = 0xB007, .signals = signals, .signal_count = 4,
    .write = print_hex, .change_rate = busy_at_1000_hz,
    .has_battery = true, .battery_percent = 87, .charging = true,
};

int main(int argc, char **argv)
{
    const uint64_t now_us = 0x123456789;
    if (argc != 3) return EXIT_FAILURE;
    device.mtu = (uint16_t)atoi(argv[1]);
    signals[0].bits = (uint8_t)atoi(argv[2]);
    if (!vg_boot(&device, now_us)) return EXIT_SUCCESS;

    for (char step; scanf(" %c", &step) == 1;) {
        if (step == 'r') {
            for (long long left = number(); left > 0; left--) {
                uint8_t byte = (uint8_t)number();
                vg_receive(&device, &byte, 1, now_us);
            }
        } else if (step == 's') {
            int32_t counts[VG_MAX_CHANNELS];
            uint8_t signal = (uint8_t)number();
            uint16_t lead_off = (uint16_t)number();
            uint64_t time_us = (uint64_t)number();
            for (int i = 0; i < signals[signal].channel_count; i++) counts[i] = (int32_t)number();
            vg_sample(&device, signal, counts, lead_off, time_us);
        } else if (step == 'k') {
            vg_skip(&device, 0, (uint32_t)number());
        } else if (step == 'l') {
            vg_link_lost(&device);
        }
    }
    return EXIT_SUCCESS;
}
