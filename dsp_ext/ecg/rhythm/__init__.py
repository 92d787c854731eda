"""A second reading of the ECG, for the rhythms in which a QRS detector is lost."""
