# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True
# cython: initializedcheck=False
"""The sums of the rhythm network, in single precision and with the same bits on any processor."""

cimport cython
from libc.math cimport copysignf, expf, fabsf, isnan, logf, sqrtf
from libc.string cimport memcpy, memmove

from dsp_ext.arrays.lanes cimport HAS_OCTETS, HAS_QUADS

import numpy as np

cdef extern from *:
    """
    typedef float four __attribute__((vector_size(16), aligned(4), may_alias));
    typedef float eight __attribute__((vector_size(32), aligned(4), may_alias));
    typedef float sixteen __attribute__((vector_size(64), aligned(4), may_alias));
    static void weigh_eights(void*, const float*, int, int, float*) FOR_QUADS;
    static void weigh_sixteens(void*, const float*, int, int, float*) FOR_OCTETS;
    """
    # As in lanes.pxd, the base types only tell the fused versions apart.
    ctypedef float four
    ctypedef long double eight
    ctypedef long sixteen

ctypedef fused floats:
    four
    eight
    sixteen

cdef enum:
    TILE = 8  # frames that share one pass over the weights
    CHUNK = 2 * TILE  # frames that pass the layers together
    WIDEST = 96

ctypedef struct Matrix:
    const float* weights
    int taps, size, width


@cython.final
cdef class Dense:
    """A linear layer that reads `taps` frames. Its width is padded to whole vectors."""

    cdef Matrix matrix
    cdef const float[:, ::1] rows
    cdef readonly int outputs

    def __cinit__(self, weight, bias, int taps):
        self.outputs = weight.shape[1]
        if max(len(weight) // taps, self.outputs) > WIDEST:
            raise ValueError(f"a layer of {weight.shape} is too wide")
        padding = (0, 0), (0, -weight.shape[1] % 16)
        self.rows = np.pad(np.vstack([bias, weight]), padding).astype(np.float32, order="C")
        self.matrix = Matrix(&self.rows[0, 0], taps, len(weight) // taps, self.rows.shape[1])

    cdef void apply(
        self, const float* frames, int stride, int gap, int count, float* out
    ) noexcept nogil:
        """Frames begin `stride` values apart, and their taps `gap`. It works in whole tiles."""
        for _ in range((count + TILE - 1) // TILE):
            if HAS_OCTETS:
                _weigh_sixteens(&self.matrix, frames, stride, gap, out)
            elif HAS_QUADS:
                _weigh_eights(&self.matrix, frames, stride, gap, out)
            else:
                _weigh[four](&self.matrix, frames, stride, gap, <four*>out)
            frames += TILE * stride
            out += TILE * self.matrix.width


cdef void _weigh_sixteens "weigh_sixteens"(
    void* matrix, const float* frames, int stride, int gap, float* out
) noexcept nogil:
    _weigh[sixteen](<Matrix*>matrix, frames, stride, gap, <sixteen*>out)


cdef void _weigh_eights "weigh_eights"(
    void* matrix, const float* frames, int stride, int gap, float* out
) noexcept nogil:
    _weigh[eight](<Matrix*>matrix, frames, stride, gap, <eight*>out)


cdef inline void _weigh(
    const Matrix* matrix, const float* frames, Py_ssize_t stride, Py_ssize_t gap, floats* out
) noexcept nogil:
    cdef Py_ssize_t vectors = matrix.width * sizeof(float) // sizeof(floats), column, tap, i, frame
    cdef floats sums[TILE]
    cdef floats* weights
    for column in range(vectors):
        weights = <floats*>matrix.weights + column
        for frame in range(TILE):
            sums[frame] = weights[0]
        for tap in range(matrix.taps):
            for i in range(tap * gap, tap * gap + matrix.size):
                weights += vectors
                for frame in range(TILE):
                    sums[frame] += <floats>(frames[frame * stride + i] * weights[0])
        for frame in range(TILE):
            out[frame * vectors + column] = sums[frame]


@cython.final
cdef class Residual:
    """Reads three frames that lie `step` apart, and adds to the middle one or the last."""

    cdef Dense read, write
    cdef int step, width
    cdef bint centred
    cdef float[:, :, ::1] known

    def __cinit__(self, Dense read not None, Dense write not None, int step, centred, int leads):
        self.read, self.write, self.step, self.centred = read, write, step, centred
        self.width = write.outputs
        self.known = np.zeros((leads, 2 * step + CHUNK, self.width), np.float32)

    cdef void apply(self, int lead, float* frames, int count) noexcept nogil:
        cdef int width = self.width, gap = self.step * width, i
        cdef float* known = &self.known[lead, 0, 0]
        cdef float* changed = known + (gap if self.centred else 2 * gap)
        cdef float hidden[CHUNK * WIDEST]
        memcpy(known + 2 * gap, frames, count * width * sizeof(float))
        self.read.apply(known, width, gap, count, hidden)
        for i in range(count * width):
            hidden[i] = max(hidden[i], <float>0)
        self.write.apply(hidden, width, 0, count, frames)
        for i in range(count * width):
            frames[i] += changed[i]
        memmove(known, known + count * width, 2 * gap * sizeof(float))


cdef class Layers:
    """Each frame takes `frame_rows` rows, which are halved and read by the stem in two steps."""

    cdef Dense stem, frame, trust, value, out
    cdef tuple lead_layers, joint_layers
    cdef int leads, frame_rows, held
    cdef double largest
    cdef float[:, ::1] halved, trusts, values
    cdef float bands[CHUNK * WIDEST]
    cdef float frames[CHUNK * WIDEST]

    def __init__(self, dense, lead_layers, joint_layers, int leads, int frame_rows, double largest):
        self.stem, self.frame, self.out = dense["stem"], dense["frame"], dense["out"]
        self.trust, self.value = dense["trust"], dense["value"]
        self.lead_layers, self.joint_layers = tuple(lead_layers), tuple(joint_layers)
        self.leads, self.frame_rows, self.largest = leads, frame_rows, largest
        self.held = self.stem.matrix.size - frame_rows // 4
        self.halved = np.zeros((leads, self.held + CHUNK * frame_rows // 2), np.float32)
        self.trusts, self.values = np.zeros((2, leads, CHUNK * WIDEST), np.float32)

    def process(self, const double[:, ::1] wave not None):
        """For each whole frame, its outputs and the share of its rows that no lead knows."""
        if wave.shape[1] != self.leads:
            raise ValueError(f"expected {self.leads} leads, got {wave.shape[1]}")
        cdef int total = wave.shape[0] // self.frame_rows, first, count, lead, i, k
        cdef const double* rows
        found = []
        for first in range(0, total, CHUNK):
            count, rows = min(total - first, CHUNK), &wave[first * self.frame_rows, 0]
            for lead in range(self.leads):
                self.read_lead(rows, lead, count)
            self.fuse(count)
            for layer in self.joint_layers:
                (<Residual?>layer).apply(0, self.frames, count)
            self.out.apply(self.frames, self.value.outputs, 0, count, self.bands)
            for i in range(count):
                odds = [self.bands[i * self.out.matrix.width + k] for k in range(self.out.outputs)]
                found.append((odds, self.unknown_share(rows + i * self.frame_rows * self.leads)))
        return found

    cdef read_lead(self, const double* rows, int lead, int count):
        cdef float* halved = &self.halved[lead, 0]
        cdef int size = count * self.frame_rows // 2, bands = self.stem.outputs, i, k
        cdef double mean
        for i in range(size):
            mean = (rows[2 * i * self.leads + lead] + rows[(2 * i + 1) * self.leads + lead]) / 2
            mean = 0 if isnan(mean) else mean
            halved[self.held + i] = min(max(mean, -self.largest), self.largest)
        self.stem.apply(halved, self.frame_rows // 4, 0, 2 * count, self.frames)
        memmove(halved, halved + size, self.held * sizeof(float))
        for i in range(2 * count):
            squash(self.frames + i * self.stem.matrix.width, bands, self.bands + 2 * i * bands)
        self.frame.apply(self.bands, 4 * bands, 0, count, self.frames)
        for layer in self.lead_layers:
            (<Residual?>layer).apply(lead, self.frames, count)
        self.value.apply(self.frames, self.frame.outputs, 0, count, &self.values[lead, 0])
        if self.leads > 1:
            self.trust.apply(self.frames, self.frame.outputs, 0, count, &self.trusts[lead, 0])

    cdef void fuse(self, int count) noexcept nogil:
        """Each feature has its own weights, since a lead may show the beats but not their kind."""
        cdef float most, share, shares, total
        cdef int i, lead
        if self.leads == 1:
            memcpy(self.frames, &self.values[0, 0], count * self.value.outputs * sizeof(float))
            return
        for i in range(count * self.value.outputs):
            most, shares, total = self.trusts[0, i], 0, 0
            for lead in range(1, self.leads):
                most = max(most, self.trusts[lead, i])
            for lead in range(self.leads):
                share = expf(self.trusts[lead, i] - most)
                shares += share
                total += share * self.values[lead, i]
            self.frames[i] = total / shares

    cdef double unknown_share(self, const double* rows) noexcept nogil:
        cdef int row, lead, unknown = 0
        for row in range(self.frame_rows):
            for lead in range(self.leads):
                if not isnan(rows[row * self.leads + lead]):
                    break
            else:
                unknown += 1
        return <double>unknown / self.frame_rows


cdef inline void squash(const float* values, int count, float* out) noexcept nogil:
    """Write their inverse hyperbolic sines, and then the sizes of those."""
    cdef int i
    for i in range(count):
        out[count + i] = logf(fabsf(values[i]) + sqrtf(values[i] * values[i] + <float>1))
        out[i] = copysignf(out[count + i], values[i])
