"""Messages, in motion and at rest."""
