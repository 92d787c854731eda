# cython: language_level=3, boundscheck=False, wraparound=False
"""The Cyton's packet: A0, a counter, eight 24-bit channels, six auxiliary bytes, and Cx."""

from libc.math cimport NAN
from libc.stdint cimport uint8_t

from firmware_protocol.scanner cimport Scanner, signed_bits

cdef enum:
    SIZE = 33
    AUXILIARY = 26
    STALE_PACKETS = 25


def encode(counter, counts, accel=(0, 0, 0)):
    fields = [int(count).to_bytes(3, "big", signed=True) for count in counts]
    fields += [int(count).to_bytes(2, "big", signed=True) for count in accel]
    return bytes([0xA0, counter % 256]) + b"".join(fields) + b"\xc0"


cdef class Decoder(Scanner):
    cdef double accel[3]
    cdef int ages[3]
    cdef int high_bytes[3]

    def __init__(self):
        super().__init__(SIZE, 11, 256)
        self.ages = [STALE_PACKETS] * 3
        self.high_bytes = [-1] * 3

    cdef int counter(self, const uint8_t* frame) noexcept:
        return frame[1] if frame[0] == 0xA0 and frame[SIZE - 1] >> 4 == 0xC else -1

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        cdef const uint8_t* field
        cdef int i, passed = <uint8_t>(frame[1] - self.expected) + 1
        for i in range(8):
            field = frame + 2 + 3 * i
            row[i] = signed_bits(field[0] << 16 | field[1] << 8 | field[2], 24)
        for i in range(3):
            self.ages[i] = min(self.ages[i] + passed, STALE_PACKETS)
        if frame[SIZE - 1] == 0xC0:
            self.take_axes(frame + AUXILIARY)
        elif frame[SIZE - 1] in (0xC3, 0xC4):
            self.take_half_axis(frame[AUXILIARY], frame[AUXILIARY + 1])
        for i in range(3):
            row[8 + i] = self.accel[i] if self.ages[i] < STALE_PACKETS else NAN
        return True

    cdef void take_axes(self, const uint8_t* field) noexcept:
        cdef int i
        if field[0] | field[1] | field[2] | field[3] | field[4] | field[5]:
            for i in range(3):
                self.accel[i] = signed_bits(field[2 * i] << 8 | field[2 * i + 1], 16)
                self.ages[i] = 0

    cdef void take_half_axis(self, uint8_t letter, uint8_t value) noexcept:
        """Beside a timestamp there is room for one byte: a capital names an axis's high one."""
        cdef int axis = (letter | 0x20) - ord("x")
        if not 0 <= axis < 3:
            return
        if letter < ord("x"):
            self.high_bytes[axis] = value
        elif self.high_bytes[axis] >= 0:
            self.accel[axis] = signed_bits(self.high_bytes[axis] << 8 | value, 16)
            self.ages[axis], self.high_bytes[axis] = 0, -1
