"""Takes a block of rows by NumPy's C API, since a memoryview costs more than filtering it.

A module that uses this must call `import_array`.
"""

cimport numpy as cnp

cdef enum:
    # A smaller block is done in microseconds, while getting the GIL back can take milliseconds.
    RELEASE_GIL_VALUES = 2048


cdef inline cnp.ndarray as_doubles(block):
    """The block itself if it is a C array of doubles, or else a copy that is."""
    cdef cnp.ndarray array = <cnp.ndarray>block
    if cnp.PyArray_Check(block) and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE:
        if cnp.PyArray_ISCARRAY_RO(array):
            return array
    return cnp.PyArray_FROM_OTF(
        block, cnp.NPY_DOUBLE, cnp.NPY_ARRAY_CARRAY_RO | cnp.NPY_ARRAY_FORCECAST
    )
