"""Blocks of rows by NumPy's C API, since a memoryview of a short one costs more than filtering it.

A module that uses this must call `import_array`.
"""

cimport numpy as cnp

cdef enum:
    # A smaller block is done in microseconds, while getting the GIL back can take milliseconds.
    RELEASE_GIL_VALUES = 2048


cdef inline cnp.ndarray as_rows(array):
    """`array` itself if it is a matrix of doubles in C order, or else a copy that is."""
    cdef int wanted = cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST
    cdef cnp.ndarray rows = <cnp.ndarray>array
    if not (
        cnp.PyArray_Check(array)
        and cnp.PyArray_TYPE(rows) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(rows)
    ):
        rows = cnp.PyArray_FROM_OTF(array, cnp.NPY_DOUBLE, wanted)
    if rows.ndim != 2:
        raise ValueError(f"expected shape (samples, channels), got {(<object>rows).shape}")
    return rows


cdef inline cnp.ndarray new_rows(Py_ssize_t count, Py_ssize_t channels):
    cdef cnp.npy_intp[2] shape = [count, channels]
    return cnp.PyArray_SimpleNew(2, shape, cnp.NPY_DOUBLE)


cdef inline double* first_value(cnp.ndarray rows) noexcept:
    return <double*>cnp.PyArray_DATA(rows)
