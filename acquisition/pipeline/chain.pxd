cimport cython

from acquisition.frames cimport Samples
from acquisition.pipeline.branch cimport Branch
from acquisition.emitter cimport Emitter
from acquisition.pipeline.gatherer cimport Gatherer
from acquisition.analyses.inputs cimport Inputs
from acquisition.pipeline.timeline cimport Timeline
from dsp_ext.arrays.ring cimport Ring


cdef class Chain:
    cdef readonly object info, loop
    cdef readonly Inputs inputs
    cdef object _counters
    cdef Ring _ring
    cdef double _block_s
    cdef bint _raw, _is_steered
    cdef Emitter _out
    cdef Timeline _timeline
    cdef long _lead_off_bits
    cdef Branch _wave
    cdef list _branches, _prompt, _runners
    cdef Gatherer _waiting

    cpdef push(self, Samples frame)
    @cython.locals(count=Py_ssize_t, room=Py_ssize_t, start_s=double, rate_hz=double)
    cdef _release_block(self)
    @cython.locals(branch=Branch)
    cdef _filter(self, samples, double start_s, double rate_hz)
    cdef _publish_raw(self, rows, double start_s, double rate_hz, double device_s)
    cdef _block(self, kind, rows, double start_s, double rate_hz)
