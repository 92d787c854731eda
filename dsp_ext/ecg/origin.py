"""The log odds that a beat is ventricular: the sum of its traits, each times its weight.

`python -m benchmarks.ectopics` fits the weights. Ratios and lengths enter as logarithms.
"""

WEIGHTS = {
    "constant": 13.68,
    # Timing
    "earliness": -1.55,  # the interval before the beat over the normal one, if shorter
    "family_earliness": -0.52,  # the mean of that ratio for beats of this shape
    "family_rest": 2.76,  # their interval after over the one before
    "interval": -0.83,
    "irregularity": 1.08,  # of normal intervals
    # History of the shape
    "persistence": -3.74,  # it comes in runs at an ordinary rate, though not the normal shape
    "standing": -5.17,  # its share of the beats that seemed normal
    # Shape, against the normal beat
    "unlikeness": 0.9,
    "normal_scatter": -0.88,  # the unlikeness of normal beats
    "size": 2.19,
    "slowness": 2.47,  # amplitude over slope
    "normal_slowness": 5.04,
    "duration": 2.68,
    # Noise
    "contrast": 1.61,  # amplitude over the noise floor
    "unrest": -0.38,  # the size of the wave before the complex, against the normal beat's
    # Pacing
    "spiked": -2.42,  # the share of beats of this shape that follow a spike
    "normal_spiked": -3.66,
}
