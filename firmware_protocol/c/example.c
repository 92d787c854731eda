/* A complete device on a POSIX tty, paced in real time.
 *
 *     cc -std=c99 -o example example.c vg_device.c vg_wire.c
 *     ./example /dev/ttyGS0        (or "-" for a tty that is open as standard input)
 *
 * Its ECG is a sawtooth: sample number i has the count i % 1000 - 500, at 1 uV a count.
 * It ends when the tty hangs up. */
#ifndef ARDUINO /* which compiles every file of a library */
#define _DEFAULT_SOURCE

#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <termios.h>
#include <time.h>
#include <unistd.h>

#include "vg_device.h"

static int tty;

static void write_tty(void *context, const uint8_t *data, size_t size)
{
    (void)context;
    while (size > 0) {
        ssize_t written = write(tty, data, size);
        if (written < 0) exit(EXIT_SUCCESS);
        data += written;
        size -= (size_t)written;
    }
}

static const char *const channels[] = {"I"};
static const uint16_t rates_hz[] = {250, 500, 1000};
static int32_t buffer[250];

static vg_signal ecg = {
    .kind = VG_ECG, .channels = channels, .channel_count = 1,
    .unit = "mV", .scale = 0.001, .bits = 16,
    .rates_hz = rates_hz, .rate_count = 3, .rate_hz = 250,
    .buffer = buffer, .buffer_counts = sizeof buffer / sizeof *buffer,
};

static vg_device device = {
    .name = "sawtooth", .signals = &ecg, .signal_count = 1, .write = write_tty,
};

static uint64_t clock_us(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000000 + (uint64_t)now.tv_nsec / 1000;
}

static bool open_tty(const char *path)
{
    struct termios mode;
    tty = strcmp(path, "-") == 0 ? STDIN_FILENO : open(path, O_RDWR | O_NOCTTY);
    if (tty < 0 || tcgetattr(tty, &mode) != 0) return false;
    cfmakeraw(&mode);
    mode.c_cflag |= CLOCAL | CREAD;
#ifdef B921600
    cfsetspeed(&mode, B921600);
#endif
    return tcsetattr(tty, TCSANOW, &mode) == 0;
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: example TTY\n", stderr);
        return EXIT_FAILURE;
    }
    if (!open_tty(argv[1])) {
        perror(argv[1]);
        return EXIT_FAILURE;
    }
    const uint64_t boot_us = clock_us();
    device.boot_id = (uint32_t)boot_us;
    if (!vg_boot(&device, 0)) return EXIT_FAILURE;

    for (uint64_t due_us = 0;;) {
        struct pollfd host = {.fd = tty, .events = POLLIN};
        bool readable = poll(&host, 1, 1) > 0;
        uint64_t now_us = clock_us() - boot_us;
        for (; due_us <= now_us; due_us += 1000000u / ecg.rate_hz) {
            int32_t count = (int32_t)(ecg.index % 1000) - 500;
            vg_sample(&device, 0, &count, 0, due_us);
        }
        if (readable) {
            uint8_t data[256];
            ssize_t size = read(tty, data, sizeof data);
            if (size <= 0) return EXIT_SUCCESS;
            vg_receive(&device, data, (size_t)size, now_us);
        }
    }
}
#endif
