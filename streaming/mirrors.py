"""Vitals and alarms for subscribers that read JSON or FHIR rather than msgpack."""

import json
from datetime import UTC, datetime
from typing import Any, NamedTuple

from streaming.messages import ROOT, Alarm, Message, Vital
from streaming.wire import to_json

Encoded = tuple[str, bytes]
"""A topic and a payload."""

_TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
_VITAL_SIGNS = "http://hl7.org/fhir/StructureDefinition/vitalsigns"


class _Coding(NamedTuple):
    loinc: tuple[str, ...]
    text: str
    ucum: str


_CODINGS = {
    "heart_rate": _Coding(("8867-4",), "Heart rate", "/min"),
    "pulse_rate": _Coding(("8867-4",), "Pulse rate", "/min"),
    "maternal_heart_rate": _Coding(("8867-4",), "Maternal heart rate", "/min"),
    "spo2": _Coding(("59408-5", "2708-6"), "Oxygen saturation by pulse oximetry", "%"),
    "resp_rate": _Coding(("9279-1",), "Respiratory rate", "/min"),
    "fetal_heart_rate": _Coding(("55283-6",), "Fetal heart rate", "/min"),
}


def as_json(message: Message) -> Encoded | None:
    if not isinstance(message, Vital | Alarm):
        return None
    return _beside(message, "json"), to_json(message).encode()


def as_fhir(message: Message, patient: str | None = None) -> Encoded | None:
    """An R4 Observation. Only with a `patient` can it meet the profile for vital signs."""
    if not isinstance(message, Vital) or (coding := _CODINGS.get(message.name)) is None:
        return None
    observation: dict[str, Any] = {
        "resourceType": "Observation",
        "status": "preliminary",
        "category": [_concept(f"{_TERMINOLOGY}/observation-category", "vital-signs")],
        "code": _concept("http://loinc.org", *coding.loinc) | {"text": coding.text},
        "subject": {"type": "Location", "identifier": {"value": message.bed}},
        "device": {"type": "Device", "identifier": {"value": message.device}},
        "effectiveDateTime": datetime.fromtimestamp(message.t, UTC).isoformat("T", "milliseconds"),
    }
    if patient:
        observation["subject"] = {"reference": patient, "type": "Patient"}
        observation["meta"] = {"profile": [_VITAL_SIGNS]}
    if message.value is None:
        observation["dataAbsentReason"] = _concept(f"{_TERMINOLOGY}/data-absent-reason", "unknown")
    else:
        observation["valueQuantity"] = {
            "value": message.value,
            "unit": message.unit,
            "system": "http://unitsofmeasure.org",
            "code": coding.ucum,
        }
    if message.label:
        observation["note"] = [{"text": message.label}]
    return _beside(message, "fhir"), json.dumps(observation).encode()


def _concept(system: str, *codes: str) -> dict[str, object]:
    return {"coding": [{"system": system, "code": code} for code in codes]}


def _beside(message: Message, branch: str) -> str:
    return message.topic.replace(f"{ROOT}/beds/", f"{ROOT}/{branch}/", 1)
