from dsp_ext.ecg.history import History

class StateWatch:
    known: bool
    """Some lead has samples now."""
    live: list[int]
    """The leads that have samples now, and have not been a flat line for the last 2 s."""
    quiet_s: float
    """For how long live leads have shown nothing that could be a beat."""
    def __init__(self, history: History) -> None: ...
    def look(self, *, beating: bool) -> None: ...
