"""What stays of a text that is made safe to show."""

import pytest

from streaming.text import printable


@pytest.mark.parametrize(
    "text", ["5\xa0mg", "\U0001f469\u200d\u2695\ufe0f", "\u0645\u06cc\u200c\u0631", "\U0001fae8"]
)
def test_what_people_write_is_kept(text):
    assert printable(text) == text


@pytest.mark.parametrize("character", "\0\n\x14\x1b\x85\x9b\u2028\u202e\u2066\ud800")
def test_what_steers_a_display_is_replaced(character):
    assert printable(f"a{character}b") == "a\N{REPLACEMENT CHARACTER}b"
