// One channel, sampled in a timer's interrupt and streamed to the gateway; see docs/arduino.md.
// For several channels or signals, use vg_device.h directly.
#ifndef VITALGATE_H
#define VITALGATE_H

#include <Arduino.h>

#include "vg_device.h"

class Vitalgate {
public:
    // `scale` is `unit`s per count. A count at either end of the signed range of `bits` is clipped.
    // The texts and `ratesHz` must stay in memory; it starts at the first rate.
    template <size_t N>
    Vitalgate(vg_kind kind, const char *channel, const char *unit, double scale, uint8_t bits,
              const uint16_t (&ratesHz)[N])
        : channel_(channel), signal_(), device_()
    {
        signal_.kind = kind;
        signal_.unit = unit;
        signal_.scale = scale;
        signal_.bits = bits;
        signal_.rates_hz = ratesHz;
        signal_.rate_count = N;
    }

    // Call once, before the timer starts. Returns false if the description breaks a limit, or a
    // rate's period is no whole number of microseconds.
    bool begin(Stream &link, const char *name);

    // Call from the timer's interrupt. Returns the microseconds from this sample to the next.
    uint32_t push(int32_t count, bool leadOff = false);

    // Call from loop(), as often as you can. It sends the samples and obeys the gateway.
    void poll();

private:
    enum { QUEUE = 64, FRAME_ROWS = 50 };
    struct Sample {
        int32_t count;
        bool leadOff;
    };

    static void write(void *self, const uint8_t *data, size_t size);
    static vg_result changeRate(void *self, uint8_t signal, uint16_t rateHz);
    void drain();
    bool hasTime();

    const char *channel_;
    vg_signal signal_;
    vg_device device_;
    Stream *link_ = nullptr;
    int32_t rows_[FRAME_ROWS];
    uint64_t nextUs_ = 0;  // Device time, counted in the timer's periods.

    // Shared with the interrupt.
    volatile Sample queue_[QUEUE];
    volatile uint8_t head_ = 0, tail_ = 0;
    volatile uint32_t lost_ = 0, periodUs_ = 0, pushedUs_ = 0;
};

#endif
