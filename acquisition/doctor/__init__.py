"""`vitalgate doctor`: what keeps this box from working, and the remedy for each finding."""
