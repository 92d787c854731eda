from acquisition.emitter cimport Emitter
from acquisition.analyses.vitals cimport Reporter


cdef class Runner:
    cdef readonly Reporter vitals
    cdef object _kind, _context, _analysis, _failures
    cdef Emitter _out
    cdef long long _rows
    cdef double _nominal_hz, _fresh_until_s

    cpdef process(self, wave, double start_s, double rate_hz)
    cpdef feed(self, wave, double start_s, double rate_hz)
