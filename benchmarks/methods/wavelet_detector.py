"""The wavelet-bispectrum R detector beside the default one, scored as in benchmarks.beats."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.methods._detectors import compare, stress_records
from benchmarks.table import Claim
from dsp_ext.methods.envelopes import WaveletBispectrum


def rows(data: Path) -> Iterator[Claim]:
    records = sorted(data.glob("mitdb/*.hea"))
    claim = "F1 99.98 %, sensitivity 99.96 %, on 48 records"
    yield Claim(f"{len(records)} MIT-BIH records", claim, *compare(WaveletBispectrum, records))
    stressed = compare(WaveletBispectrum, stress_records(data))
    yield Claim("Electrode motion at 12 to -6 dB (noise stress records)", "", *stressed)
