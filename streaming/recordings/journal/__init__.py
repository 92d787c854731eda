"""A bed's part of the gateway's journal, as a recording with annotations."""

from streaming.recordings.journal.recording import Annotated, JournalRecording, Note
from streaming.recordings.journal.source import Selection, is_journal, parse_time

__all__ = ["Annotated", "JournalRecording", "Note", "Selection", "is_journal", "parse_time"]
