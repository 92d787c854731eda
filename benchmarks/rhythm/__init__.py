"""Emergencies: how well the alarms catch them, and the training of the network behind those."""
