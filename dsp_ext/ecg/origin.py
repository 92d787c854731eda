"""The log odds that a beat is ventricular: the sum of its traits, each times its weight.

`python -m benchmarks.ectopics` fits the weights. Ratios and lengths enter as logarithms.
"""

WEIGHTS = {
    "constant": 12.8,
    # Timing
    "earliness": -1.61,  # the interval before the beat over the normal one, if shorter
    "family_earliness": -0.97,  # the mean of that ratio for beats of this shape
    "family_rest": 2.94,  # their interval after over the one before
    "interval": -1.24,
    "irregularity": 2.92,  # of normal intervals
    # History of the shape
    "persistence": -3.56,  # it comes in runs at an ordinary rate, though not the normal shape
    "standing": -5.0,  # its share of the beats that seemed normal
    # Shape, against the normal beat
    "unlikeness": 0.89,
    "normal_scatter": -0.94,  # the unlikeness of normal beats
    "size": 2.17,
    "slowness": 2.82,  # amplitude over slope
    "normal_slowness": 5.04,
    "duration": 2.69,
    # Noise
    "contrast": 1.71,  # amplitude over the noise floor
    "unrest": -0.59,  # the size of the wave before the complex, against the normal beat's
}
