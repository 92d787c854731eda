"""The analyses of abdominal leads."""

from acquisition.analyses.fetal.hearts import Hearts
from acquisition.analyses.fetal.uterus import Uterus

ANALYSES = (Hearts, Uterus)
