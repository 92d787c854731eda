"""Tables of samples, as people and their programs save them."""

from streaming.recordings.csv.recording import CsvRecording

__all__ = ["CsvRecording"]
