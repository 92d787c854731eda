"""The analyses of the ECG."""

from acquisition.pipeline.analyses.ecg.rhythm import Rhythm

ANALYSES = (Rhythm,)
