"""Lines as common sketches print them."""

from math import inf, nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware_protocol.lines import MAX_LINE_BYTES, Decoder, Layout, parse


@pytest.mark.parametrize(
    ("text", "names", "values"),
    [
        (b"512", [""], [512]),
        (b"-0.25,1e3;+7\t.5 8,", [""] * 5, [-0.25, 1000, 7, 0.5, 8]),
        (b"ecg:512,ch2: -3 SpO2:97", ["ecg", "ch2", "SpO2"], [512, -3, 97]),
        (b">ecg:512", ["ecg"], [512]),
        (b" R[801] IR[902] G[0]", ["R", "IR", "G"], [801, 902, 0]),
        (b"IR=1523, BPM=0.00, Avg BPM=0 No finger?", ["IR", "BPM", "Avg BPM"], [1523, 0, 0]),
        (b'{"t":12,"ecg":512}', ["t", "ecg"], [12, 512]),
        (b"!", [""], [inf]),
        (b"Leads off!", [""], [inf]),
        (b"ECG leads off detected!", [""], [inf]),
        (b"Electrodes are disconnected. Check them", [""], [inf]),
        (b"Lead off detection enabled", [], []),
        (b"Sensor ready !", [], []),
        (b"S512", ["S"], [512]),
        (b"1200,!", ["", ""], [1200, inf]),
        (b"nan,ovf,-inf,1e99", [""] * 4, [nan] * 4),
        (b"Ready!", [], []),
    ],
)
def test_a_line_gives_its_names_and_values(text, names, values):
    line = parse(text)

    np.testing.assert_array_equal(line.values, values)
    assert list(Layout([line]).names) == names


def test_a_remark_does_not_change_the_shape_of_named_values_only():
    assert parse(b"IR=1 No finger?").shape == parse(b"IR=2").shape
    assert parse(b"2 sensors found").shape != parse(b"2").shape


def test_named_values_at_the_end_of_a_line_may_come_and_go():
    layout = Layout([parse(b"red=1, ir=2")])

    assert layout.fit(parse(b"red=3, ir=4, HR=72, SPO2=98")).values == (3, 4)
    np.testing.assert_array_equal(layout.fit(parse(b"red=3")).values, [3, nan])
    for other in (b"red=3, ir=4red=5, ir=6", b"red=3, ir=4, 5", b"HR=72", b"Ready"):
        assert layout.fit(parse(other)) is None


def test_values_on_lines_of_their_own_are_joined_in_the_order_of_their_names():
    lines = Decoder().feed(b"\n" + b"red:1\nir:2\n" * 9 + b"bpm:70\n")
    layout = Layout(lines)

    assert layout.names == ("ir", "red")
    assert [layout.complete(line) for line in lines[:2]] == [None, [2, 1]]


def test_a_cut_first_line_and_an_endless_one_are_left_out():
    decoder = Decoder()
    lines = decoder.feed(b"12\r\n512\r") + decoder.feed(b"7" * 9 * MAX_LINE_BYTES)

    assert [line.values for line in lines + decoder.feed(b"\n513\n")] == [(512,), (513,)]


@given(st.lists(st.binary() | st.text("0123456789.,-+e!nainf: \r\n").map(str.encode)))
def test_any_bytes_give_the_same_lines_however_they_are_cut(parts):
    decoder = Decoder()
    cut = [line for part in parts for line in decoder.feed(part)]

    assert repr(cut) == repr(Decoder().feed(b"".join(parts)))
