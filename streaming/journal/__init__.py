"""What a gateway has measured, in MCAP files; docs/recording.md describes them."""
