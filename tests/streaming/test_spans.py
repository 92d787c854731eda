from hypothesis import given
from hypothesis import strategies as st

from streaming.spans import Spans

numbers = st.integers(0, 20)


@given(st.lists(st.tuples(st.booleans(), numbers, numbers)))
def test_spans_behave_as_a_set_and_never_touch(steps):
    spans, twin = Spans(), set()
    for add, start, stop in steps:
        (spans.add if add else spans.remove)(start, stop)
        (twin.update if add else twin.difference_update)(range(start, stop))
    assert {n for n in range(-1, 22) if n in spans} == twin
    assert [start for start, _ in spans] == sorted(n for n in twin if n - 1 not in twin)
