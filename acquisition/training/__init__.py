"""Makes the files that optional stages read, from recordings."""
