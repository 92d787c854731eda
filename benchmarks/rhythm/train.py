"""Trains the rhythm network. It needs PyTorch, from the extra `train`.

With no argument it writes the shipped weights, from all records. Given a folder, it writes there
one network for each fold, trained without that fold, for `python -m benchmarks.rhythm FOLDER`.
"""

import sys
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from benchmarks.rhythm import corpus
from benchmarks.rhythm.examples import Examples
from benchmarks.rhythm.sources import DATABASES, FOLDS, sources
from benchmarks.table import data_folder
from dsp_ext.ecg.rhythm import network
from dsp_ext.ecg.rhythm.network import STEM_STEP, STEM_TAPS, Layer

BANDS, LEAD_WIDTH, JOINT_WIDTH = 20, 32, 48
STEPS, FOLD_STEPS, BATCH = 4400, 2200, 12
LOSS_WEIGHTS = (3.0, 2.0, 1.0, 0.7)


class Linear(nn.Linear):
    """As a convolution, which is twice as quick on a CPU. It may read frames `step` apart."""

    def forward(self, frames: Tensor, step: int = 1) -> Tensor:
        kernel = self.weight.unflatten(1, (1, -1, frames.shape[2])).permute(0, 3, 1, 2)
        image = frames[:, None].permute(0, 3, 1, 2)
        return functional.conv2d(image, kernel, self.bias, dilation=(1, step))[:, :, 0].mT


class Residual(nn.Module):
    def __init__(self, layer: Layer, width: int) -> None:
        super().__init__()
        self.layer = layer
        self.read, self.write = Linear(3 * width, width), Linear(width, width)

    def forward(self, frames: Tensor) -> Tensor:
        step, count = self.layer.step, frames.shape[1]
        known = functional.pad(frames, (0, 0, 2 * step, 0))
        middle = known[:, step : step + count]
        hidden = self.read(known, step)
        return (middle if self.layer.centred else frames) + self.write(hidden.relu())


class Twin(nn.Module):
    """The same sums as `network.Network`, on whole examples."""

    def __init__(self) -> None:
        super().__init__()
        self.stem = Linear(STEM_TAPS, BANDS, bias=False)
        self.frame = Linear(4 * BANDS, LEAD_WIDTH)
        self.lead = nn.Sequential(*(Residual(each, LEAD_WIDTH) for each in network.LEAD_LAYERS))
        self.trust = Linear(LEAD_WIDTH, JOINT_WIDTH)
        self.value = Linear(LEAD_WIDTH, JOINT_WIDTH)
        self.joint = nn.Sequential(*(Residual(each, JOINT_WIDTH) for each in network.JOINT_LAYERS))
        self.out = Linear(JOINT_WIDTH, len(LOSS_WEIGHTS))
        with torch.no_grad():
            # It starts as wavelets of many widths, large enough to reach the compressing part.
            taps = torch.arange(STEM_TAPS) - torch.tensor(STEM_TAPS / 2)
            widths = torch.logspace(0, 0.9, BANDS)[:, None]
            phases = taps / widths * 1.6 + torch.arange(BANDS)[:, None] * torch.pi / 2
            wavelets = torch.exp(-0.5 * (taps / widths) ** 2) * phases.cos()
            self.stem.weight[:] = 12 * (wavelets - wavelets.mean(1, keepdim=True)) / widths
            self.out.bias[:] = torch.tensor([-2.5, -4.0, -2.0, -3.0])

    def forward(self, waves: Tensor) -> Tensor:
        size, leads, _ = waves.shape
        halved = (waves[..., ::2] + waves[..., 1::2]).flatten(0, 1) / 2
        halved = halved.clamp(-network.LARGEST_MV, network.LARGEST_MV)
        rows = functional.pad(halved, (STEM_TAPS - STEM_STEP, 0))
        bands = self.stem(rows.unflatten(1, (-1, STEM_STEP)))
        sizes = (bands.abs() + (bands * bands + 1).sqrt()).log()  # A quicker arcsinh.
        bands = torch.cat([sizes * bands.sign(), sizes], 2)
        frames = self.lead(self.frame(bands.reshape(size * leads, -1, 4 * BANDS)))
        trust, value = (
            each(frames).unflatten(0, (size, leads)) for each in (self.trust, self.value)
        )
        return self.out(self.joint((trust.softmax(1) * value).sum(1)))

    def save(self, path: Path) -> None:
        arrays = {
            name: each.numpy().T.astype(np.float16) for name, each in self.state_dict().items()
        }
        np.savez_compressed(path, **arrays)


def train(examples: Examples, steps: int) -> Twin:
    torch.manual_seed(0)
    twin = Twin()
    inner = {p for n, p in twin.named_parameters() if p.ndim == 2 and n[:4] not in ("stem", "out.")}
    optimisers = [
        _Orthogonal([p for p in twin.parameters() if p in inner], lr=0.015),
        torch.optim.Adam([p for p in twin.parameters() if p not in inner], lr=0.01),
    ]

    def pace(step: int) -> float:
        return min((step + 1) / 50, 1, (steps - step) / (0.7 * steps))

    schedules = [torch.optim.lr_scheduler.LambdaLR(each, pace) for each in optimisers]
    recent = torch.zeros(len(LOSS_WEIGHTS))
    for step in range(1, steps + 1):
        waves, targets = map(torch.from_numpy, examples.batch(BATCH))
        losses = functional.binary_cross_entropy_with_logits(
            twin(waves), targets.nan_to_num(), ~targets.isnan(), reduction="none"
        ).mean((0, 1))
        twin.zero_grad()
        (losses @ torch.tensor(LOSS_WEIGHTS)).backward()
        nn.utils.clip_grad_norm_(twin.parameters(), 1.0)
        for each in (*optimisers, *schedules):
            each.step()
        recent += (losses.detach() - recent) / 100
        if step % 500 == 0:
            print(f"step {step}: losses {recent.numpy().round(4)}", flush=True)
    return twin


class _Orthogonal(torch.optim.Optimizer):
    """Muon (Jordan and others, 2024), in float32: PyTorch's own needs bfloat16 to be quick."""

    DECAY = 0.03

    def __init__(self, weights: list[nn.Parameter], lr: float) -> None:
        super().__init__(weights, {"lr": lr})

    @torch.no_grad()
    def step(self) -> None:
        (group,) = self.param_groups
        for weight in group["params"]:
            momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight))
            update = weight.grad.lerp(momentum.lerp_(weight.grad, 0.07), 0.93)
            update /= update.norm() + 1e-9
            for _ in range(5):
                gram = update @ update.T
                update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
            weight.mul_(1 - group["lr"] * self.DECAY).sub_(update, alpha=group["lr"])


def main() -> None:
    data = data_folder()
    strips = {each: corpus.read(each) for name in DATABASES for each in sources(data, name)}
    noises = [
        np.nan_to_num(corpus.conditioned(data / "nstdb" / name, [1, 2]))
        for name in ("em", "ma", "bw")
    ]
    jobs = {None: network.WEIGHTS}
    if folder := sys.argv[1:] and Path(sys.argv[1]):
        folder.mkdir(parents=True, exist_ok=True)
        jobs = {fold: folder / f"{fold}.npz" for fold in range(FOLDS)}
    for fold, path in jobs.items():
        kept = {source: strip for source, strip in strips.items() if source.fold != fold}
        train(Examples(kept, noises, seed=0), STEPS if fold is None else FOLD_STEPS).save(path)


if __name__ == "__main__":
    main()
