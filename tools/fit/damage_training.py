"""The trainable form of `fmtool.check.damage.net`, and its training."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fmtool.check.damage import net
from fmtool.support.parallel import ordered_map
from tools.corpus.chance import Random
from tools.fit.damage_examples import EVIDENT, SOUND, TOUCHED, Example

_WIDTHS = 48, 48, 80  # features of a patch, of half a cell, and of a cell
_BATCH_SAMPLES = 700_000
_SHAPES_A_STEP = 2
_FALSE_ALARM_WEIGHT = 2.0
_WORST_CELLS = 3  # of a window, which is smaller than a frame
_RATES = 0.01, 0.003  # of the inner matrices, and of the rest
_PRIORITIES = 0.2, 1.2  # an example is drawn by its last loss, held between these


class Layer(nn.Module):
    """A convolution that keeps its kernel as the matrix that the package multiplies by."""

    def __init__(self, inputs: int, outputs: int, side: int = 1, gain: float = 1) -> None:
        super().__init__()
        size, self.side = side * side * inputs, side
        self.matrix = nn.Parameter(torch.randn(outputs, size) * gain / size**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        kernel = self.matrix.view(len(self.bias), self.side, self.side, -1).permute(0, 3, 1, 2)
        return functional.conv2d(maps, kernel, self.bias, 1 + (self.side == 2), self.side // 3)


class Net(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        patch, half, cell = _WIDTHS
        self.by_name = {
            "patch": Layer(net.INPUTS, patch),
            "half": Layer(patch, half, 2),
            "near": Layer(half, half, 3),
            "cell": Layer(half, cell, 2),
            "odds": Layer(cell, 1, gain=0.1),
        }
        for block in range(net.BLOCKS):
            for name, side in (("around", 3), ("row", 1), ("column", 1), ("whole", 1)):
                self.by_name[f"{name}{block}"] = Layer(cell, cell, side, 0.4)
        self.layers = nn.ModuleList(self.by_name.values())

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        layer = self.by_name
        maps = layer["half"](layer["patch"](inputs).relu_()).relu_()
        maps = layer["cell"](maps + layer["near"](maps).relu_()).relu_()
        for block in range(net.BLOCKS):
            row, column, whole = (
                layer[f"{name}{block}"](maps.mean(axes, keepdim=True))
                for name, axes in (("row", (3,)), ("column", (2,)), ("whole", (2, 3)))
            )
            maps = maps + (layer[f"around{block}"](maps) + (row + whole) + column).relu_()
        return layer["odds"](maps)[:, 0].float()

    def weights(self) -> dict[str, np.ndarray]:
        arrays = {name: layer.matrix.T for name, layer in self.by_name.items()}
        arrays |= {f"{name}.bias": layer.bias for name, layer in self.by_name.items()}
        return {name: array.detach().half().contiguous().numpy() for name, array in arrays.items()}


class _Draw(NamedTuple):
    """Examples of one shape, and how to turn them."""

    numbers: np.ndarray
    down: int
    across: int
    transposed: bool


def _draws(rng: Random, found: list[Example], priorities: np.ndarray) -> Iterator[_Draw]:
    by_shape = defaultdict(list)
    for number, example in enumerate(found):
        by_shape[example.samples.shape].append(number)
    groups = [np.array(numbers) for numbers in by_shape.values()]
    shares = np.array([len(group) * found[group[0]].samples.size ** 0.8 for group in groups])
    while True:
        group = groups[rng.choice(len(groups), p=shares / shares.sum())]
        count = min(48, len(group), _BATCH_SAMPLES // found[group[0]].samples.size)
        offered = rng.choice(group, 12 * count)
        numbers = rng.choice(offered, count, False, priorities[offered] / priorities[offered].sum())
        yield _Draw(numbers, *rng.choice([1, -1], 2), rng.random() < 0.12)


def _turned(example: Example, draw: _Draw) -> Example:
    samples, cells = (
        each[:: draw.down, :: draw.across] for each in (example.samples, example.cells)
    )
    rows, columns = example.rows[:: draw.down], example.columns[:: draw.across]
    if draw.transposed:
        samples, cells, rows, columns = samples.T.copy(), cells.T, columns, rows
    return example._replace(samples=samples, cells=cells, rows=rows, columns=columns)


def _batch(found: list[Example], draw: _Draw) -> tuple[np.ndarray, torch.Tensor, torch.Tensor]:
    group = [_turned(found[number], draw) for number in draw.numbers]
    shape = (side // net.PATCH for side in group[0].samples.shape)
    inputs = torch.empty(len(group), *shape, net.INPUTS, dtype=torch.bfloat16).permute(0, 3, 1, 2)
    for target, (samples, *rest, _) in zip(inputs, group, strict=True):
        target.copy_(torch.from_numpy(net.inputs(net.with_margin(samples), *rest)).bfloat16())
    return draw.numbers, inputs, torch.from_numpy(np.stack([each.cells for each in group]))


def _losses(odds: torch.Tensor, cells: torch.Tensor) -> torch.Tensor:
    """A frame is judged by its worst cells, so those count most. The other cells guide it."""
    odds, cells = odds.flatten(1), cells.flatten(1)
    sound, evident, damaged = cells == SOUND, cells == EVIDENT, cells.amax(1) > SOUND
    counted = ~damaged[:, None] | (cells >= TOUCHED)
    worst = odds.masked_fill(~counted, -99).topk(_WORST_CELLS).values
    worst = (worst * (worst > -99)).sum(1) / (worst > -99).sum(1).clamp(min=1)
    of_frames = torch.where(
        damaged, functional.softplus(-worst), _FALSE_ALARM_WEIGHT * functional.softplus(worst)
    )
    missed = (functional.softplus(-odds) * evident).sum(1) / (evident.sum(1) + 4)
    false = (functional.softplus(odds) * sound).sum(1) / (sound.sum(1) + 4)
    return of_frames + 0.5 * missed + 6 * false


def train(rng: Random, found: list[Example], steps: int) -> dict[str, np.ndarray]:
    torch.manual_seed(0)
    torch.set_num_threads(1)  # another core prepares the batches
    model = Net()
    inner = [layer.matrix for name, layer in model.by_name.items() if name != "odds"]
    others = [model.by_name["odds"].matrix, *(layer.bias for layer in model.layers)]
    optimisers = [
        torch.optim.Muon(inner, _RATES[0], weight_decay=0.02),
        torch.optim.AdamW(others, _RATES[1], weight_decay=0),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0.01, steps) for each in optimisers]
    priorities, seen = np.full(len(found), _PRIORITIES[1]), []
    batches = ordered_map(lambda draw: _batch(found, draw), _draws(rng, found, priorities))
    for step in range(1, steps + 1):
        model.zero_grad()
        for _ in range(_SHAPES_A_STEP):
            numbers, inputs, cells = next(batches)
            with torch.autocast("cpu", torch.bfloat16):
                odds = model(inputs)
            losses = _losses(odds, cells)
            losses.mean().backward()
            priorities[numbers] = losses.detach().clamp(*_PRIORITIES).numpy()
            seen.append(losses.mean().item())
        nn.utils.clip_grad_norm_(model.parameters(), 4)
        for stepper in (*optimisers, *schedules):
            stepper.step()
        if step % 500 == 0:
            print(f"step {step}: loss {np.mean(seen[-1000:]):.3f}", flush=True)
    return model.weights()
