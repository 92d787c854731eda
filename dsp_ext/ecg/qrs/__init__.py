"""The stages of the QRS detector, which `detector` runs in one call for each block."""
