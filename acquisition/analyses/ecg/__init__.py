"""The analyses of the ECG. Each reads what those before it have noted in the body."""

from acquisition.analyses.ecg.irregularity import IrregularRhythm
from acquisition.analyses.ecg.morphology import Morphology
from acquisition.analyses.ecg.rhythm import Rhythm
from acquisition.analyses.ecg.standard_leads import StandardLeads
from acquisition.analyses.ecg.variability import Variability

ANALYSES = (Rhythm, StandardLeads, Morphology, IrregularRhythm, Variability)
