"""The log odds that a beat is ventricular: the sum of its traits, each times its weight.

`python -m benchmarks.ectopics` fits the weights. Ratios and lengths enter as logarithms.
"""

WEIGHTS = {
    "constant": 13.37,
    # Timing
    "earliness": -1.43,  # the interval before the beat over the normal one, if shorter
    "family_earliness": -0.94,  # the mean of that ratio for beats of this shape
    "family_rest": 2.66,  # their interval after over the one before
    "interval": -1.05,
    "irregularity": 2.92,  # of normal intervals
    # History of the shape
    "persistence": -3.41,  # it comes in runs at an ordinary rate, though not the normal shape
    "standing": -5.26,  # its share of the beats that seemed normal
    # Shape, against the normal beat
    "unlikeness": 0.88,
    "normal_scatter": -0.82,  # the unlikeness of normal beats
    "size": 2.34,
    "slowness": 2.79,  # amplitude over slope
    "normal_slowness": 5.08,
    "duration": 2.85,
    # Noise
    "contrast": 1.83,  # amplitude over the noise floor
    "unrest": -0.62,  # the size of the wave before the complex, against the normal beat's
}
