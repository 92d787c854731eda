cdef class DeviceClock:
    cdef public double tolerance
    cdef readonly long epoch
    cdef readonly double lag_s, stretch
    cdef double _skew, _latest_s, _bucket_end_s, _settled_s, _gained_s
    cdef object _points
    cdef tuple _anchor
    cdef long _new_points

    cpdef double to_host_s(self, double device_s)
    cpdef bint is_settled(self, double now_s)
    cpdef observe(self, double device_s, double arrival_s)
    cdef _hasten(self, tuple point, double arrival_s)
    cdef _keep(self, tuple point)
    cpdef double _height_s(self, tuple point)
