import json
from dataclasses import replace

from streaming import Beat, Vital
from streaming.mirrors import as_fhir, as_json

AT = {"t": 1_700_000_000.25, "bed": "bed-1", "device": "finger"}
SPO2 = Vital(**AT, name="spo2", value=96.5, unit="%", quality=0.9, label="uncalibrated")


def test_a_vital_is_an_observation_with_its_code_and_unit():
    topic, payload = as_fhir(SPO2)
    observation = json.loads(payload)
    assert topic == "vitalgate/v1/fhir/bed-1/finger/vital/spo2"
    assert observation["code"]["coding"][0] == {"system": "http://loinc.org", "code": "59408-5"}
    assert observation["effectiveDateTime"] == "2023-11-14T22:13:20.250+00:00"
    assert observation["note"] == [{"text": "uncalibrated"}]
    assert observation["valueQuantity"] == {
        "value": 96.5,
        "unit": "%",
        "system": "http://unitsofmeasure.org",
        "code": "%",
    }


def test_a_bed_that_names_its_patient_has_that_as_the_subject():
    observation = json.loads(as_fhir(SPO2, "Patient/123")[1])
    assert observation["subject"] == {"reference": "Patient/123", "type": "Patient"}
    assert observation["meta"]["profile"][0].endswith("/vitalsigns")
    assert "meta" not in json.loads(as_fhir(SPO2)[1])


def test_a_missing_value_is_absent_in_both_forms():
    missing = replace(SPO2, value=None)
    observation = json.loads(as_fhir(missing)[1])
    assert "valueQuantity" not in observation
    assert observation["dataAbsentReason"]["coding"][0]["code"] == "unknown"
    assert json.loads(as_json(missing)[1])["value"] is None


def test_only_vitals_with_a_code_become_observations_and_beats_stay_out_of_json():
    assert as_fhir(replace(SPO2, name="ppg_quality")) is None
    assert as_json(Beat(**AT, source="ppg")) is None
