# Through NumPy's C API: a memoryview of a short block costs more than any work on it.
cimport numpy as cnp


cdef inline cnp.ndarray as_rows(array):
    """`array` itself if it is a matrix of doubles in C order, or else a copy that is."""
    if cnp.PyArray_CheckExact(array) and cnp.PyArray_NDIM(array) == 2:
        if cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array):
            return array
    return cnp.PyArray_FROMANY(array, cnp.NPY_DOUBLE, 2, 2, cnp.NPY_ARRAY_IN_ARRAY)


cdef inline cnp.ndarray new_rows(Py_ssize_t count, Py_ssize_t channels):
    cdef cnp.npy_intp[2] shape = [count, channels]
    return cnp.PyArray_SimpleNew(2, shape, cnp.NPY_DOUBLE)


cdef inline double* first_value(cnp.ndarray rows) noexcept:
    return <double*>cnp.PyArray_DATA(rows)
