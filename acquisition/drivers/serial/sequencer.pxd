from acquisition.drivers.serial.blocks cimport Blocks


cdef class _Run:
    cdef public long counter
    cdef public object rows
    cdef public double arrival_s
    cdef public long long step
    cdef public bint broken, estimated


cdef class _Floor:
    cdef double lag_s, noise_s, _least_s, _bucket_end_s
    cdef object _history

    cdef observe(self, double lag_s, double arrival_s)


cdef class Sequencer:
    cdef long _modulus
    cdef double _rate_hz, _wrap_s, _last_lag_s, _held_lag_s, _gained_lag_s, _verdict_s
    cdef Blocks _blocks
    cdef _Floor _floor
    cdef object _expected
    cdef long long _index, _held_end
    cdef list _held

    cpdef push(self, long counter, rows, bint damaged, double arrival_s)
    cdef _take(self, _Run run)
    cdef double _lag_s(self, _Run run, long long index)
    cdef double _least_loss_s(self, bint broken)
    cdef bint _is_doubtful(self, _Run run, double lag_s)
    cdef bint _may_be_restart(self, _Run run)
    cdef _pass(self, _Run run)
