"""The simulator's patient as arrays, for `tests.support.arrays.play`."""

import numpy as np

from hil_sim.sources import Feed, Patient, PatientSpec, SignalSpec
from tests.support.arrays import series


def patient(seed=1, **keys):
    return Patient(PatientSpec(**keys), seed)


def sense(who, kind, duration_s, rate_hz, **keys):
    """A signal's samples by channel name."""
    feed = Feed(kind, SignalSpec(**keys), who, who.seed)
    samples = feed.sample(0, round(duration_s * rate_hz), rate_hz)
    return dict(zip(feed.channels, samples.T.copy(), strict=True))


def values(log, name, start_s=0, stop_s=np.inf):
    """A vital over a span in which it was reported, with NaN for no value."""
    found = series(log.between(start_s, stop_s), name)[1]
    assert len(found), f"no {name} from {start_s} to {stop_s} s"
    return found


def labels(log, name, start_s=0, stop_s=np.inf):
    return {vital.label for vital in log.between(start_s, stop_s).of("vital", name=name)}


def qualities(log, name, start_s=0, stop_s=np.inf):
    return np.array(
        [vital.quality for vital in log.between(start_s, stop_s).of("vital", name=name)]
    )
