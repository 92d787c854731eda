"""Breathing rate and pulse arrival, which draw on a device's ECG and PPG together."""

from acquisition.pipeline.analyses.joint.ecg import EcgJoint
from acquisition.pipeline.analyses.joint.vitals import PpgJoint

__all__ = ["EcgJoint", "PpgJoint"]
