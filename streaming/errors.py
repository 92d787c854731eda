class InputError(ValueError):
    """Something a person supplied cannot be used. The text names the cause and the remedy."""
