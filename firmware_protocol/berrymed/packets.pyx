# cython: language_level=3, boundscheck=False, wraparound=False
"""The BCI packet: five bytes, of which only the first has its top bit set."""

from libc.stdint cimport uint8_t

from firmware_protocol.scanner cimport Scanner


def encode(faults, wave, pulse, spo2):
    first = 0x80 | (faults & 1) << 4 | (faults >> 3 & 1) << 5
    third = (faults >> 2 & 1) << 4 | (faults >> 1 & 1) << 5 | pulse >> 7 << 6
    return bytes([first, wave, third, pulse & 0x7F, spo2])


cdef class Decoder(Scanner):
    def __init__(self):
        super().__init__(5, 4, 1)

    cdef int counter(self, const uint8_t* frame) noexcept:
        return 0 if frame[0] >= 0x80 > (frame[1] | frame[2] | frame[3] | frame[4]) else -1

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        cdef int first = frame[0], third = frame[2]
        row[0] = first >> 4 & 1 | third >> 4 & 2 | third >> 2 & 4 | first >> 2 & 8
        row[1], row[2], row[3] = frame[1], (third & 0x40) << 1 | frame[3], frame[4]
        return True
