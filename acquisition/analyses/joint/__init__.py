"""Breathing rate and pulse arrival, which draw on a device's ECG and PPG together."""

from acquisition.analyses.joint.ecg import EcgJoint
from acquisition.analyses.joint.vitals import PpgJoint

__all__ = ["EcgJoint", "PpgJoint"]
