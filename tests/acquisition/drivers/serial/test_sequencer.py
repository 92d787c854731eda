from random import Random

import numpy as np
import pytest

from acquisition.drivers.serial.sequencer import HOLD_S, Sequencer

CYTON, BITALINO, HEALTHYPI = (256, 250), (16, 1000), (1, 125)
each_device = pytest.mark.parametrize("device", [CYTON, BITALINO, HEALTHYPI])


def gaps(device, lost=(), arrive=lambda t: t, duration_s=12):
    """(size, estimated) of each gap, with all that arrives at one time in one read."""
    modulus, rate_hz = device
    blocks, runs = [], []
    sequencer = Sequencer(modulus, rate_hz, 0.04, lambda *block: blocks.append(block))
    sent = [n for n in range(duration_s * rate_hz) if n not in lost]
    arrival_s = 0.0
    for n in sent:
        arrival_s = max(arrival_s, arrive(n / rate_hz))
        if runs and runs[-1][1] == arrival_s and (n - runs[-1][0][-1] - 1) % modulus == 0:
            runs[-1][0].append(n)
        else:
            runs.append(([n], arrival_s))
    for numbers, arrival_s in runs:
        sequencer.push(numbers[0] % modulus, np.array(numbers, float)[:, None], False, arrival_s)
    sequencer.flush()

    delivered = np.concatenate([rows for _, rows, _ in blocks])[:, 0].tolist()
    assert delivered == sent[: len(delivered)]
    assert len(sent) - len(delivered) <= HOLD_S * rate_hz
    ends = [0] + [index + len(rows) for index, rows, _ in blocks]
    return [(i - end, guess) for (i, _, guess), end in zip(blocks, ends, strict=False) if i != end]


def bursts(period_s):
    return lambda t: np.ceil(t / period_s) * period_s


@pytest.mark.parametrize(
    ("device", "size", "estimated"),
    [(CYTON, n, n >= 254) for n in (1, 130, 253, 255, 256, 258, 700)]
    + [(BITALINO, n, n >= 14) for n in (1, 13, 15, 20, 32, 2000)]
    + [(HEALTHYPI, n, True) for n in (3, 50, 300)],
)
def test_a_loss_has_its_size(device, size, estimated):
    first = 5 * device[1] + 1
    assert gaps(device, range(first, first + size)) == [(size, estimated)]


@each_device
@pytest.mark.parametrize(
    "arrive",
    [
        bursts(0.016),
        bursts(0.5),
        lambda t: bursts(0.5)(t) if t > 4 else t,
        lambda t: 6.048 if 4 < t < 6.048 else t,
        lambda t: max(t, 5.5 + (t - 4) * 0.7) if t > 4 else t,
        lambda t: t * 1.015,
        lambda t: t * 0.985,
        lambda t: t + max(t - 4, 0) / 9,
    ],
    ids=["usb", "bursts", "new bursts", "stall", "slow catch-up", "slow", "fast", "backlog"],
)
def test_delay_is_no_loss(device, arrive):
    assert gaps(device, arrive=arrive) == []


@each_device
@pytest.mark.parametrize("seed", range(4))
def test_jitter_is_no_loss(device, seed):
    rng = Random(seed)
    assert gaps(device, arrive=lambda t: t + 0.05 * rng.random(), duration_s=30) == []


def test_a_lasting_delay_that_fits_no_turn_of_the_counter_is_no_loss():
    assert gaps(CYTON, arrive=lambda t: t + 1.5 * (t > 4)) == []


@pytest.mark.parametrize(("device", "size"), [(CYTON, 258), (BITALINO, 100)])
def test_a_loss_inside_a_burst_is_put_where_the_counter_skips(device, size):
    first = round(5.2 * device[1])
    assert gaps(device, range(first, first + size), bursts(0.5)) == [(size, True)]


def test_a_stall_does_not_hide_a_loss_soon_after():
    assert gaps(HEALTHYPI, range(875, 900), lambda t: 6 if 4 < t < 6 else t) == [(25, True)]


def test_losses_in_quick_succession_are_sized_one_by_one():
    lost = {*range(1000, 1256), *range(1300, 1302), *range(1350, 1608)}
    assert gaps(CYTON, lost) == [(256, True), (2, False), (258, True)]
