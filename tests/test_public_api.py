import re
from importlib import import_module
from pathlib import Path

PAGE = Path(__file__).parents[1] / "docs/api.md"


def test_the_documented_names_are_the_exported_ones():
    rows = dict(re.findall(r"^\| `([\w.]+)` \| (.*?) \|", PAGE.read_text(), re.MULTILINE))
    assert rows.keys() == {"vitalgate", "streaming", "acquisition.drivers"}
    rows["vitalgate"] = " ".join(rows.values()).replace("`__version__`", "")
    for package, names in rows.items():
        assert set(re.findall(r"`(\w+)`", names)) == set(import_module(package).__all__)
