# cython: language_level=3, boundscheck=False, wraparound=False
"""The Shimmer's packet: a zero, 24 bits of time and the channels, with no length or checksum."""

from libc.stdint cimport uint8_t

from firmware_protocol.scanner cimport REJECT, WAIT, Scanner, signed_bits

cdef enum:
    HEAD = 4
    ACK = 0xFF
    STATUS = 0x8A
    STATUS_BYTES = 3


cdef inline int time_of(const uint8_t* frame) noexcept nogil:
    return frame[1] | frame[2] << 8 | frame[3] << 16


cdef class Decoder(Scanner):
    cdef bytes widths
    cdef int ticks, phase
    cdef bint has_phase

    def __init__(self, int ticks, channel_bytes):
        self.ticks, self.widths = ticks, bytes(channel_bytes)
        super().__init__(HEAD + sum(self.widths), len(self.widths), (1 << 24) // ticks)

    cdef Py_ssize_t measure(self, const uint8_t* data, Py_ssize_t available) noexcept:
        if data[0] == ACK and self.locked:
            return 1
        if data[0] == STATUS:
            if available < STATUS_BYTES:
                return WAIT
            return STATUS_BYTES if data[1] == 0x71 else REJECT
        if not self.has_phase and available >= HEAD:
            self.phase = time_of(data) % self.ticks
        return Scanner.measure(self, data, available)

    cdef int counter(self, const uint8_t* frame) noexcept:
        """To the nearest packet, for a stamp may be a few ticks late."""
        if frame[0]:
            return -1
        return (time_of(frame) - self.phase + self.ticks // 2) // self.ticks % self.modulus

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        if frame[0]:
            return False
        cdef const uint8_t* widths = self.widths
        cdef const uint8_t* p = frame + HEAD
        cdef int column
        for column in range(self.columns):
            if widths[column] == 3:
                row[column] = signed_bits(p[0] << 16 | p[1] << 8 | p[2], 24)
            else:
                row[column] = p[0] | (p[1] << 8 if widths[column] == 2 else 0)
            p += widths[column]
        self.has_phase = True
        return True

    cdef bint is_text(self, uint8_t byte) noexcept:
        return byte == ACK
