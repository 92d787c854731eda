cdef check(const double[:, ::1] sos)
cdef void run(
    const double* sos, Py_ssize_t sections, double* state, Py_ssize_t channels,
    const double* rows, double* out, Py_ssize_t count,
) noexcept nogil
