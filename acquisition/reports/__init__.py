"""Summaries and pages about a recording."""
