"""The analyses of the ECG. Each reads the findings of those before it."""

from acquisition.analyses.ecg.beats import Beats
from acquisition.analyses.ecg.irregularity import IrregularRhythm
from acquisition.analyses.ecg.morphology import Morphology
from acquisition.analyses.ecg.standard_leads import StandardLeads
from acquisition.analyses.ecg.variability import Variability

ANALYSES = (Beats, StandardLeads, Morphology, IrregularRhythm, Variability)
