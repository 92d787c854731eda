"""The fetal ECG from abdominal leads."""
