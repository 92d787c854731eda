# cython: language_level=3, boundscheck=False, wraparound=False
"""The HealthyPi's frame: 0A FA, a length, a type, the payload, and 00 0B."""

from libc.stdint cimport uint8_t, uint32_t

from firmware_protocol.scanner cimport REJECT, WAIT, Scanner, signed_bits

import struct

cdef enum:
    HEAD = 5
    TAIL = 2
    DATA = 2
    MAX_PAYLOAD = 64
    PAYLOAD_4 = 20
    PAYLOAD_5 = 22


def encode(row):
    model, ecg, red, infrared, lead_off, breathing, centidegrees, spo2, heart, breaths = row
    if model == 4:
        vitals = centidegrees, breaths, spo2, heart, 80, 120, lead_off
        payload = struct.pack("<hhiiH6B", ecg, breathing, infrared, red, *vitals)
    else:
        vitals = centidegrees, spo2, heart, breaths
        payload = struct.pack("<iiBiih3B", ecg, breathing, 0, red, infrared, *vitals)
    return struct.pack("<2sHB", b"\x0a\xfa", len(payload), DATA) + payload + b"\x00\x0b"


cdef inline int s16(const uint8_t* field) noexcept nogil:
    return signed_bits(field[0] | field[1] << 8, 16)


cdef inline int s32(const uint8_t* field) noexcept nogil:
    return signed_bits(field[0] | field[1] << 8 | field[2] << 16 | <uint32_t>field[3] << 24, 32)


cdef class Decoder(Scanner):
    def __init__(self):
        super().__init__(HEAD + PAYLOAD_4 + TAIL, 10, 1)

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
        if frame[4] != DATA or frame[2] not in (PAYLOAD_4, PAYLOAD_5):
            return False
        if frame[2] == PAYLOAD_4:
            row[0], row[1], row[2], row[3], row[4] = 4, s16(p), s32(p + 8), s32(p + 4), p[19] & 31
            row[5], row[6], row[7], row[8], row[9] = s16(p + 2), s16(p + 12), p[15], p[16], p[14]
        else:
            row[0], row[1], row[2], row[3], row[4] = 5, s32(p), s32(p + 9), s32(p + 13), 0
            row[5], row[6], row[7], row[8], row[9] = s32(p + 4), s16(p + 17), p[19], p[20], p[21]
        return True

    cdef bint is_text(self, uint8_t byte) noexcept:
        return 32 <= byte < 127 or byte in b"\t\n\r"
