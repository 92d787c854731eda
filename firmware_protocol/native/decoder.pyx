# cython: language_level=3, boundscheck=False, wraparound=False
"""The receiving end of the byte stream."""

from zlib import crc32

cimport cython
from libc.stdint cimport int64_t, uint8_t, uint32_t

import firmware_protocol.native.brief as brief
from firmware_protocol.native.cobs import unstuff
from firmware_protocol.native.messages import Samples
from firmware_protocol.native.packets import MAX_PACKET_BYTES, samples_header, unpack
from firmware_protocol.native.rice import expand

cdef enum:
    CRC_BYTES = 4
    INDEX_AT = 2  # In a header of samples. The time follows it.
    MAX_HEADER_BYTES = 16

cdef uint32_t INTACT = 0x2144DF1C  # The CRC of any bytes that end in their own.
cdef Py_ssize_t MAX_CHECKED_BYTES = MAX_PACKET_BYTES + CRC_BYTES
cdef Py_ssize_t MAX_STUFFED_BYTES = MAX_CHECKED_BYTES + MAX_CHECKED_BYTES // 254 + 1
cdef int64_t FLAG = brief.FLAG, PLACES = brief.PLACES, GRAIN_US = brief.GRAIN_US
# Each is a chance for damage to pass the CRC, so they are few.
cdef int[8] ROUNDS = [0, 1, 2, 3, 4, 5, 6, -1]


@cython.final
@cython.auto_pickle(False)
cdef class _Follower:
    """One signal's latest frame, which implies the header of a brief one."""

    cdef uint8_t header[MAX_HEADER_BYTES]
    cdef Py_ssize_t header_bytes
    cdef int64_t rows, channels, rate_hz
    cdef uint32_t index, time_us
    cdef object full

    def __init__(self, samples):
        cdef bytes header = samples_header(samples, 0, 0)
        cdef Py_ssize_t i
        self.header_bytes = len(header)
        for i in range(self.header_bytes):
            self.header[i] = header[i]
        self.rows, self.channels = samples.counts.shape
        self.index, self.time_us, self.rate_hz = samples.index, samples.time_us, samples.rate_hz
        self.full = samples

    cdef restore(self, bytes data):
        """The CRC covers the header that was left out, and so tells which it was."""
        cdef int64_t ahead = (<uint8_t>data[0] - self.index // self.rows) % PLACES, rows, lean_us
        cdef uint32_t index, time_us
        cdef bytes checked = data[1:], packed = data[1 : len(data) - CRC_BYTES]
        for rounds in ROUNDS:
            rows = (ahead + PLACES * rounds) * self.rows
            index = <uint32_t>(self.index + rows)
            time_us = <uint32_t>(
                self.time_us + (rows * 1_000_000 + self.rate_hz // 2) // self.rate_hz
            )
            lean_us = GRAIN_US if time_us % GRAIN_US >= GRAIN_US // 2 else -GRAIN_US
            if self.fits(index, time_us, checked) or self.fits(index, time_us + lean_us, checked):
                full, counts = self.full, expand(packed, self.rows, self.channels)
                self.index, self.time_us = index, time_us
                return Samples(
                    full.signal, index, time_us, full.rate_hz, counts, full.lead_off, len(packed)
                )
        raise ValueError("the brief frame is damaged")

    cdef bint fits(self, uint32_t index, int64_t time_us, bytes checked) except -1:
        cdef uint32_t coarse_us = <uint32_t>(time_us - time_us % GRAIN_US)
        cdef int i
        for i in range(4):
            self.header[INDEX_AT + i] = <uint8_t>(index >> 8 * i)
            self.header[INDEX_AT + 4 + i] = <uint8_t>(coarse_us >> 8 * i)
        return <uint32_t>crc32(self.header[: self.header_bytes] + checked) == INTACT


@cython.auto_pickle(False)
cdef class Decoder:
    """Turns either direction's bytes into messages, however they are cut. Never raises."""

    cdef readonly Py_ssize_t bad_frames
    cdef bytes partial
    cdef dict followers

    def __init__(self):
        self.partial, self.followers = b"", {}

    def feed(self, data):
        cdef list frames = (self.partial + data).split(b"\0"), messages = []
        # One byte over the limit is enough to reject the frame when it ends.
        self.partial = (<bytes>frames.pop())[: MAX_STUFFED_BYTES + 1]
        for frame in frames:
            try:
                if frame and (message := self.decode(frame)) is not None:
                    messages.append(message)
            except ValueError:
                self.bad_frames += 1
        return messages

    cdef decode(self, bytes frame):
        if len(frame) > MAX_STUFFED_BYTES:
            raise ValueError("the frame is too long")
        cdef bytes data = unstuff(frame)
        if not CRC_BYTES < len(data) <= MAX_CHECKED_BYTES:
            raise ValueError("the packet is empty or too long")
        cdef uint8_t mark = data[0]
        if mark & FLAG:
            if (follower := self.followers.get(mark >> 4 & 7)) is None:
                raise ValueError("the brief frame follows no frame that was heard")
            return (<_Follower>follower).restore(data)
        if <uint32_t>crc32(data) != INTACT:
            raise ValueError("the CRC does not match")
        message = unpack(data[: len(data) - CRC_BYTES])
        if isinstance(message, Samples):
            self.followers[message.signal] = _Follower(message)
        return message
