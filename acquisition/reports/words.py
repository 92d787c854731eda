"""What a clinician calls things. A name that is not known here keeps its own words."""

SIGNALS = {
    "ecg": "ECG",
    "ppg": "Pleth",
    "abdominal": "Abdominal ECG",
    "fetal": "Fetal ECG",
    "accel": "Motion",
}
_NAMES = {
    "fibrillation": "Suspected ventricular fibrillation",
    "heart_rate_high": "High heart rate",
    "heart_rate_low": "Low heart rate",
    "spo2_low": "Low SpO₂",
    "resp_rate_high": "High breathing rate",
    "resp_rate_low": "Low breathing rate",
    "fetal_heart_rate_high": "High fetal heart rate",
    "fetal_heart_rate_low": "Low fetal heart rate",
    "spo2": "SpO₂",
    "resp_rate": "Breathing rate",
    **SIGNALS,
}


def title_of(name: str) -> str:
    return _NAMES.get(name) or name.replace("_", " ").capitalize()


def length(duration_s: float) -> str:
    """In its two largest units, as in "3 min 20 s"."""
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    parts = ((hours, "h"), (minutes, "min"), (0 if hours else seconds, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "under 1 s"


def share(part: float, whole: float) -> str:
    """Neither none nor all, unless it is so."""
    percent = 100 * min(part / whole, 1)
    return "under 1 %" if 0 < percent < 1 else f"{int(percent)} %"


def counted(count: int, noun: str) -> str:
    return f"{count or 'no'} {noun}{'s' * (count != 1)}"


def listed(parts: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
