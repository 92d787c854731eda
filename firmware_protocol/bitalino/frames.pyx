# cython: language_level=3, boundscheck=False, wraparound=False
"""The BITalino's frame: the top bytes of a little-endian 64-bit word, with no header."""

from libc.stdint cimport uint8_t, uint64_t

from firmware_protocol.scanner cimport Scanner

cdef int[6] SHIFTS = [42, 32, 22, 12, 6, 0]
cdef int[6] MASKS = [1023, 1023, 1023, 1023, 63, 63]


def frame_bytes(int channels):
    if not 1 <= channels <= 6:
        raise ValueError(f"a frame has 1 to 6 channels, not {channels}")
    return 8 - SHIFTS[channels - 1] // 8


def encode(counter, counts, digital=0):
    cdef Py_ssize_t size = frame_bytes(len(counts)), i
    word = counter % 16 << 60 | digital << 52
    for i in range(len(counts)):
        word |= (int(counts[i]) & MASKS[i]) << SHIFTS[i]
    cdef bytes frame = word.to_bytes(8, "little")[8 - size :]
    return frame[: size - 1] + bytes([frame[size - 1] | crc(frame, size)])


cdef int crc(const uint8_t* frame, Py_ssize_t size) noexcept nogil:
    """The remainder by x^4 + x + 1, with the last four bits taken as zero."""
    cdef int remainder = 0, byte, bit
    cdef Py_ssize_t i
    for i in range(size):
        byte = frame[i] if i < size - 1 else frame[i] & 0xF0
        for bit in range(7, -1, -1):
            remainder = remainder << 1 | byte >> bit & 1
            if remainder & 0x10:
                remainder ^= 0x13
    return remainder


cdef class Decoder(Scanner):
    def __init__(self, int channels):
        super().__init__(frame_bytes(channels), channels + 1, 16)

    cdef int counter(self, const uint8_t* frame) noexcept:
        cdef uint8_t last = frame[self.size - 1]
        return last >> 4 if crc(frame, self.size) == last & 15 else -1

    cdef bint unpack(self, const uint8_t* frame, double* row) noexcept:
        cdef uint64_t word = 0
        cdef Py_ssize_t i
        for i in range(self.size):
            word = word >> 8 | <uint64_t>frame[i] << 56
        for i in range(self.columns - 1):
            row[i] = word >> SHIFTS[i] & MASKS[i]
        row[self.columns - 1] = word >> 52 & 15
        return True
