cimport cython

cdef double FRAME_S, SUREST_ODDS, LIKELY, SURE, DOUBT_LEAK, MOST_DOUBT, LONGEST_HOLE_S, RUN_ODDS
cdef Py_ssize_t BEAT, RUN, FIBRILLATION


cdef class RhythmReader:
    cdef readonly double position_s, sure_s, known_s
    cdef double _beat_s, _before, _middle, _doubt, _doubted_s, _unseen_s
    cdef long long _frame, _waiting_rows
    cdef bint _was_sure
    cdef list _waiting
    cdef object _network, _blind, _waves, _run, _run_frames

    cpdef distrust(self, double until_s)
    @cython.locals(odds=list, beat_odds=double, run_odds=double, chance=double, total=double)
    cpdef read(self)
    cdef _note_holes(self)
    @cython.locals(total=double, position_s=double)
    cdef _count(self, double after, double run_odds)
    cdef _follow_run(self, double chance, double odds)


cdef double _limited(double odds)
