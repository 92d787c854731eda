"""The analyses of abdominal leads."""

from acquisition.pipeline.analyses.fetal.hearts import Hearts
from acquisition.pipeline.analyses.fetal.uterus import Uterus

ANALYSES = (Hearts, Uterus)
