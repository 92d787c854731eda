cimport cython

from acquisition.analyses.runner cimport Runner


cdef class Branch:
    cdef public object publish
    cdef readonly list runners
    cdef readonly object spikes_s
    cdef readonly long window
    cdef Py_ssize_t _channels
    cdef object _average, _conditioner
    cdef double _input_rate_hz, _output_rate_hz, _backlog_s, _stretch, _end_s

    cpdef process(self, samples, double start_s, double rate_hz)
    cdef tuple _filter(self, samples, double start_s)
    cdef tuple _condition(self, samples)
    @cython.locals(runner=Runner)
    cdef _pass_on(self, wave, double start_s, double rate_hz)
