"""Adjacent doubles that are added and multiplied at once, with the same bits as one by one."""

cdef extern from *:
    """
    typedef double pair __attribute__((vector_size(16), aligned(8), may_alias));
    typedef double quad __attribute__((vector_size(32), aligned(8), may_alias));
    typedef double octet __attribute__((vector_size(64), aligned(8), may_alias));
    #define lane(values, index) ((values)[index])
    #define make_pair(first, second) ((pair){first, second})

    /* Every 64-bit processor has pairs. The others are used only in functions declared for them. */
    #ifdef __x86_64__
    #define HAS_QUADS __builtin_cpu_supports("avx2")
    #define FOR_QUADS __attribute__((target("avx2"), flatten))
    #define HAS_OCTETS __builtin_cpu_supports("avx512f")
    #define FOR_OCTETS __attribute__((target("avx512f"), flatten))
    #else
    #define HAS_QUADS 0
    #define FOR_QUADS
    #define HAS_OCTETS 0
    #define FOR_OCTETS
    #endif
    """
    # Cython takes them for numbers, and leaves their arithmetic to the C compiler. The base
    # types never reach C: they differ only so that Cython can tell the fused versions apart.
    # It has too few floats for that, so a double times an octet has to be cast back.
    ctypedef float pair
    ctypedef long double quad
    ctypedef long octet
    double lane(pair values, int index) nogil
    pair make_pair(double first, double second) nogil
    void prefetch "__builtin_prefetch"(const void* address) nogil
    bint unlikely(bint condition) nogil  # Cython's own
    const bint HAS_QUADS, HAS_OCTETS

cdef enum:
    OCTET_ROWS = 64  # some processors slow their clock for octets, which fewer rows do not repay

ctypedef fused lanes:
    double
    pair
    quad
    octet
