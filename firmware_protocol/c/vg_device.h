/* The device side of vitalgate's native protocol; see docs/protocol.md.
 *
 * Nothing here allocates or locks: make all calls for one device from one thread, and not from
 * the callbacks. Leave the members marked private at zero. */
#ifndef VG_DEVICE_H
#define VG_DEVICE_H

#include "vg_wire.h"

#ifdef __cplusplus
extern "C" {
#endif

#define VG_MAX_SIGNALS 8
#define VG_MAX_CHANNELS 16
#define VG_MAX_COMMAND 32
#define VG_NO_VALUE INT32_MIN

typedef enum { VG_ECG = 1, VG_PPG, VG_ABDOMINAL, VG_ACCEL } vg_kind;
typedef enum { VG_OK, VG_UNKNOWN_COMMAND, VG_BAD_ARGUMENT, VG_BUSY, VG_REFUSED } vg_result;

typedef struct {
    vg_kind kind;
    const char *const *channels;
    uint8_t channel_count;
    const char *unit;
    double scale; /* units per count */
    uint8_t bits;
    const uint16_t *rates_hz;
    uint8_t rate_count;
    uint16_t rate_hz;     /* the rate at boot; from then on the host changes it */
    int32_t *buffer;      /* holds one frame: rows * channel_count counts */
    size_t buffer_counts; /* a short buffer only makes frames shorter */

    uint32_t index; /* read-only: the number of the next sample */

    struct {
        uint32_t time_us;
        uint16_t lead_off;
        uint8_t rows;
    } held; /* private */
    struct {
        uint32_t index, time_us;
        uint16_t rate_hz, lead_off;
        uint8_t rows, alike;
    } expected; /* private: the next frame, as the host would take it */
    struct {
        bool valid;
        uint8_t token;
        uint32_t at_index;
    } last_change; /* private */
} vg_signal;

typedef struct {
    const char *name;
    uint32_t boot_id; /* must differ after each boot */
    vg_signal *signals;
    uint8_t signal_count;

    /* Sends or copies the bytes before it returns. It may drop them if the link is full. */
    void (*write)(void *context, const uint8_t *data, size_t size);
    /* Optional. Prepares the converter for an allowed rate; all but VG_OK keeps the old one. */
    vg_result (*change_rate)(void *context, uint8_t signal, uint16_t rate_hz);
    void *context;

    /* These may be changed between calls. */
    uint16_t mtu; /* the ATT MTU, 23 or more; 0 writes whole frames, as for a UART */
    bool has_battery, charging;
    uint8_t battery_percent;

    bool streaming; /* read-only */

    /* private */
    uint16_t frame_ms;
    uint64_t status_due_us;
    uint8_t received[VG_MAX_COMMAND + VG_CRC_BYTES + 1];
    size_t received_size;
    vg_frame frame;
} vg_device;

/* Call once, first. Sends the Description; if that breaks the protocol's limits, sends nothing
 * and returns false, and the device must not be used. */
bool vg_boot(vg_device *device, uint64_t now_us);

/* Takes the host's bytes in any pieces, and carries out and answers its commands.
 * First hand every sample taken so far to vg_sample, so that a rate change names the right one. */
void vg_receive(vg_device *device, const uint8_t *data, size_t size, uint64_t now_us);

/* Call for every sample, streaming or not, with a count for each channel and the time it was
 * taken. Take the next one 1 / rate_hz later, with rate_hz as it stands at this call. */
void vg_sample(vg_device *device, uint8_t signal, const int32_t *counts, uint16_t lead_off,
               uint64_t time_us);

/* Counts samples that were never read, as after a FIFO overrun or a sleep. */
void vg_skip(vg_device *device, uint8_t signal, uint32_t samples);

/* Call when a BLE connection ends. Stops streaming and drops what is held. */
void vg_link_lost(vg_device *device);

#ifdef __cplusplus
}
#endif

#endif
