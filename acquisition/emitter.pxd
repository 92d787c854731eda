cdef class Emitter:
    cdef readonly str device, place
    cdef public double epoch_s
    cdef public object observe
    cdef readonly dict sent
    cdef str _bed, _run
    cdef object _sink

    cpdef send(self, message)
