"""The analyses of the ECG. Each reads what those before it have noted in the body."""

from acquisition.pipeline.analyses.ecg.irregularity import IrregularRhythm
from acquisition.pipeline.analyses.ecg.morphology import Morphology
from acquisition.pipeline.analyses.ecg.rhythm import Rhythm
from acquisition.pipeline.analyses.ecg.standard_leads import StandardLeads
from acquisition.pipeline.analyses.ecg.variability import Variability

ANALYSES = (Rhythm, StandardLeads, Morphology, IrregularRhythm, Variability)
