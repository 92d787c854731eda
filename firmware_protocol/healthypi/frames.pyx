# cython: language_level=3, boundscheck=False, wraparound=False
"""The HealthyPi's frame: 0A FA, a length, a type, the payload, and 00 0B."""

from libc.stdint cimport uint8_t, uint32_t

from firmware_protocol.scanner cimport REJECT, WAIT, Scanner, signed_bits

import struct

cdef enum:
    HEAD = 5
    TAIL = 2
    MAX_PAYLOAD = 64
    BATCH = 8

cdef enum:  # Frame types.
    DATA = 2
    ECG_DATA = 3
    RED_DATA = 4

cdef enum:  # As `Form`.
    MODEL_4 = 4
    MODEL_5, ARDUINO_1, ECG_BATCH, RED_BATCH

cdef enum:  # Model 4 sends these in place of a blood pressure, which gives it away.
    SYSTOLIC = 80
    DIASTOLIC = 120


def encode(row):
    form, ecg, red, infrared, lead_off, breathing, centidegrees, spo2, heart, breaths = row
    kind = DATA
    if form == MODEL_4:
        vitals = centidegrees, breaths, spo2, heart, SYSTOLIC, DIASTOLIC, lead_off
        payload = struct.pack("<hhiiH6B", ecg, breathing, infrared, red, *vitals)
    elif form == MODEL_5:
        vitals = centidegrees, spo2, heart, breaths
        payload = struct.pack("<iiBiih3B", ecg, breathing, 0, red, infrared, *vitals)
    elif form == ARDUINO_1:
        payload = struct.pack("<iiBiihB", ecg, breathing, 0, infrared, red, centidegrees, spo2)
    elif form == ECG_BATCH:
        kind, payload = ECG_DATA, struct.pack("<8i18x", *row[1 : 1 + BATCH])
    else:
        kind, payload = RED_DATA, struct.pack("<8h3x", *row[1 : 1 + BATCH])
    return struct.pack("<2sHB", b"\x0a\xfa", len(payload), kind) + payload + b"\x00\x0b"


cdef inline int s16(const uint8_t* field) noexcept nogil:
    return signed_bits(field[0] | field[1] << 8, 16)


cdef inline int s32(const uint8_t* field) noexcept nogil:
    return signed_bits(field[0] | field[1] << 8 | field[2] << 16 | <uint32_t>field[3] << 24, 32)


cdef class Decoder(Scanner):
    def __init__(self):
        super().__init__(HEAD + 19 + TAIL, 10, 1)

    cdef Py_ssize_t measure(self, const uint8_t* data, Py_ssize_t available) noexcept:
        if data[0] != 0x0A:
            return REJECT
        if available < HEAD:
            return WAIT
        if data[1] != 0xFA or data[2] > MAX_PAYLOAD or data[3]:
            return REJECT
        cdef Py_ssize_t size = HEAD + data[2] + TAIL
        if available < size:
            return WAIT
        return size if data[size - 2] == 0 and data[size - 1] == 0x0B else REJECT

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        cdef const uint8_t* p = frame + HEAD
        cdef int kind = frame[4], size = frame[2], i
        if kind == DATA and size == 20 and p[17] == SYSTOLIC and p[18] == DIASTOLIC:
            row[0], row[1], row[2], row[3] = MODEL_4, s16(p), s32(p + 8), s32(p + 4)
            row[4], row[5], row[6] = p[19] & 31, s16(p + 2), s16(p + 12)
            row[7], row[8], row[9] = p[15], p[16], p[14]
        elif kind == DATA and size == 20:
            row[0], row[1], row[2], row[3] = ARDUINO_1, s32(p), s32(p + 13), s32(p + 9)
            row[5], row[6], row[7] = s32(p + 4), s16(p + 17), p[19]
        elif kind == DATA and size == 22:
            row[0], row[1], row[2], row[3] = MODEL_5, s32(p), s32(p + 9), s32(p + 13)
            row[5], row[6], row[7], row[8], row[9] = s32(p + 4), s16(p + 17), p[19], p[20], p[21]
        elif kind == ECG_DATA and size == 50:
            row[0] = ECG_BATCH
            for i in range(BATCH):
                row[1 + i] = s32(p + 4 * i)
        elif kind == RED_DATA and size == 19:
            row[0] = RED_BATCH
            for i in range(BATCH):
                row[1 + i] = s16(p + 2 * i)
        else:
            return False
        return True

    cdef bint is_text(self, uint8_t byte) noexcept:
        return 32 <= byte < 127 or byte in b"\t\n\r"
