# cython: language_level=3
"""Reads a tty so that a wake-up with nothing to deliver runs no Python."""

from cpython.exc cimport PyErr_SetFromErrno
from libc.errno cimport EAGAIN, errno
from libc.stdint cimport uint32_t, uint64_t
from posix.time cimport CLOCK_MONOTONIC, itimerspec
from posix.unistd cimport close, read


cdef extern from "<sys/epoll.h>":
    enum: EPOLL_CLOEXEC, EPOLL_CTL_ADD, EPOLL_CTL_MOD, EPOLLIN

    struct epoll_event:
        uint32_t events
        int descriptor "data.fd"

    int epoll_create1(int flags)
    int epoll_ctl(int epoll, int operation, int descriptor, epoll_event* event)


cdef extern from "<sys/timerfd.h>":
    enum: TFD_CLOEXEC, TFD_NONBLOCK

    int timerfd_create(int clock, int flags)
    int timerfd_settime(int timer, int flags, const itimerspec* new, itimerspec* old)


cdef enum:
    READ_BYTES = 4096  # All that a tty holds.
    GRACE_NS = 10_000_000


cdef class Reader:
    """Call `wake` whenever `fileno()` is readable."""

    cdef int tty, gate, timer
    cdef bint resting, timed
    cdef Py_ssize_t size, wanted
    cdef object on_data, on_end
    cdef char gathered[READ_BYTES]

    def __cinit__(self, int tty, on_data, on_end):
        self.gate = self.timer = -1
        self.tty, self.on_data, self.on_end, self.wanted = tty, on_data, on_end, 1
        self.gate = checked(epoll_create1(EPOLL_CLOEXEC))
        self.timer = checked(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK))
        checked(self.watch(EPOLL_CTL_ADD, self.tty, EPOLLIN))
        checked(self.watch(EPOLL_CTL_ADD, self.timer, EPOLLIN))

    def __dealloc__(self):
        release(&self.gate)
        release(&self.timer)

    def close(self):
        """The tty stays open."""
        release(&self.gate)
        release(&self.timer)

    def fileno(self):
        return self.gate

    def rest(self, double duration_s, Py_ssize_t wanted_bytes):
        """Read nothing for so long; then wait for so many bytes, but no more than `GRACE_NS`."""
        self.resting, self.wanted = True, min(max(wanted_bytes, 1), READ_BYTES)
        self.watch(EPOLL_CTL_MOD, self.tty, 0)
        self.set_timer(max(<long long>(duration_s * 1e9), 1))

    def wake(self):
        cdef bint rested = self.resting, rang, gone = False
        cdef uint64_t rings
        if rested:
            self.resting = False
            self.watch(EPOLL_CTL_MOD, self.tty, EPOLLIN)
        cdef Py_ssize_t count = read(self.tty, &self.gathered[self.size], READ_BYTES - self.size)
        cdef bint failed = count < 0 and errno != EAGAIN
        self.size += max(count, 0)
        if self.size < self.wanted:
            rang = read(self.timer, &rings, sizeof(rings)) > 0
            # Only an unplugged port says that it is ready and gives nothing.
            gone = failed or (count == 0 and not rang)
            if not gone and (rested or not rang):
                return
        data = self.gathered[: self.size]
        self.size, self.wanted = 0, 1
        if data:
            self.on_data(data)
        if gone:
            self.on_end()
        elif self.timed and not self.resting:
            self.set_timer(0)

    cdef int watch(self, int operation, int descriptor, uint32_t events) noexcept:
        cdef epoll_event event
        event.events, event.descriptor = events, descriptor
        return epoll_ctl(self.gate, operation, descriptor, &event)

    cdef void set_timer(self, long long duration_ns) noexcept:
        """It rings after so long, and again each `GRACE_NS`; 0 stops it."""
        cdef itimerspec times
        times.it_value.tv_sec = duration_ns // 1_000_000_000
        times.it_value.tv_nsec = duration_ns % 1_000_000_000
        times.it_interval.tv_sec, times.it_interval.tv_nsec = 0, GRACE_NS
        self.timed = duration_ns > 0
        timerfd_settime(self.timer, 0, &times, NULL)


cdef void release(int* descriptor) noexcept:
    if descriptor[0] >= 0:
        close(descriptor[0])
    descriptor[0] = -1


cdef int checked(int result) except -1:
    if result < 0:
        PyErr_SetFromErrno(OSError)
    return result
