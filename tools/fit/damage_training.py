"""The trainable form of `fmtool.check.damage.net`, and its training."""

from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from fmtool.check.damage import net
from fmtool.check.damage.channels import CELL
from fmtool.check.damage.inputs import CELL_INPUTS, PATCH, PATCH_INPUTS, Piece, patches
from tools.corpus.chance import Random
from tools.fit.damage_examples import EVIDENT, SOUND, TOUCHED, Example

_WIDTHS = 48, 48, 64  # features of a patch, of half a cell, and of a cell
_BATCH_SAMPLES = 700_000
_SHAPES_A_STEP = 2
_FALSE_ALARM_WEIGHT = 1.5
_WORST_CELLS = 3  # of a window, which is smaller than a frame
_RATES = 0.005, 0.002  # of the inner matrices, and of the rest
_PRIORITIES = 0.2, 1.0  # an example is drawn by its last loss, held between these


class Layer(nn.Module):
    """A convolution that keeps its kernel as the matrix that the package multiplies by."""

    def __init__(
        self, features: int, outputs: int, side: int = 1, gain: float = 1, dilation: int = 1
    ) -> None:
        super().__init__()
        size, self.side, self.dilation = side * side * features, side, dilation
        self.matrix = nn.Parameter(torch.randn(outputs, size) * gain / size**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, maps: torch.Tensor) -> torch.Tensor:
        kernel = self.matrix.view(len(self.bias), self.side, self.side, -1).permute(0, 3, 1, 2)
        stride, padding = 1 + (self.side == 2), self.side // 3 * self.dilation
        return functional.conv2d(maps, kernel, self.bias, stride, padding, self.dilation)


class Net(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        patch, half, cell = _WIDTHS
        self.by_name = {
            "patch": Layer(PATCH_INPUTS, patch),
            "half": Layer(patch, half, 2),
            "near": Layer(half, half, 3),
            "cell": Layer(half, cell, 2),
            "breaks": Layer(CELL_INPUTS, cell),
            "odds": Layer(cell, 1, gain=0.1),
        }
        for block, dilation in enumerate(net.DILATIONS):
            self.by_name[f"around{block}"] = Layer(cell, cell, 3, 0.4, dilation)
            for name in ("row", "column", "whole"):
                self.by_name[f"{name}{block}"] = Layer(cell, cell, 1, 0.4)
        self.layers = nn.ModuleList(self.by_name.values())

    def forward(self, fine: torch.Tensor, breaks: torch.Tensor) -> torch.Tensor:
        layer = self.by_name
        maps = layer["half"](layer["patch"](fine).relu_()).relu_()
        maps = (layer["cell"](maps + layer["near"](maps).relu_()) + layer["breaks"](breaks)).relu_()
        for block in range(len(net.DILATIONS)):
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
        by_shape[example.piece.cells].append(number)
    groups = [np.array(numbers) for numbers in by_shape.values()]
    areas = np.array([down * across * CELL**2 for down, across in by_shape])
    shares = np.array(list(map(len, groups))) * areas**0.8
    while True:
        index = rng.choice(len(groups), p=shares / shares.sum())
        count = min(48, len(groups[index]), max(1, _BATCH_SAMPLES // areas[index]))
        offered = rng.choice(groups[index], 12 * count)
        numbers = rng.choice(offered, count, False, priorities[offered] / priorities[offered].sum())
        yield _Draw(numbers, *rng.choice([1, -1], 2), rng.random() < 0.12)


def _turned(example: Example, draw: _Draw) -> Example:
    piece = example.piece
    maps = [each[:: draw.down, :: draw.across] for each in (*piece[:3], example.cells)]
    if draw.transposed:
        maps = [each.swapaxes(0, 1).copy() for each in maps]
        maps[2] = np.roll(maps[2], CELL_INPUTS // 2, 2)  # the rows' measures are now the columns'
    return Example(Piece(*maps[:3], piece.unit, piece.traits), maps[3])


def _batch(found: list[Example], draw: _Draw) -> tuple[torch.Tensor, ...]:
    """The inputs of the patches and of the cells, and what is known of the cells."""
    pieces, cells = zip(*(_turned(found[number], draw) for number in draw.numbers), strict=True)
    shape = len(pieces), *(count * CELL // PATCH for count in pieces[0].cells), PATCH_INPUTS
    fine = torch.empty(shape, dtype=torch.bfloat16).permute(0, 3, 1, 2)
    for target, piece in zip(fine, pieces, strict=True):
        target.copy_(torch.from_numpy(patches(piece)).bfloat16())
    breaks = torch.from_numpy(np.ascontiguousarray([piece.breaks for piece in pieces]))
    return fine, breaks.permute(0, 3, 1, 2), torch.from_numpy(np.stack(cells))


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


def _gradients(model: Net, found: list[Example], draw: _Draw) -> tuple[np.ndarray, tuple]:
    """The loss of each example, and the gradient of their mean."""
    torch.set_num_threads(1)  # the cores share out the batches
    *inputs, cells = _batch(found, draw)
    with torch.autocast("cpu", torch.bfloat16):
        odds = model(*inputs)
    losses = _losses(odds, cells)
    # A few large frames must not count for as much as many small ones.
    mean = losses.sum() / (len(losses) + 2)
    return losses.detach().numpy(), torch.autograd.grad(mean, list(model.parameters()))


def train(seed: int, found: list[Example], steps: int) -> net.Weights:
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    model, rng = Net(), np.random.default_rng(seed)
    inner = [layer.matrix for name, layer in model.by_name.items() if name != "odds"]
    others = [model.by_name["odds"].matrix, *(layer.bias for layer in model.layers)]
    optimisers = [
        torch.optim.Muon(inner, _RATES[0], weight_decay=0.03),
        torch.optim.AdamW(others, _RATES[1], weight_decay=0),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0.01, steps) for each in optimisers]
    priorities, seen = np.full(len(found), _PRIORITIES[1]), []
    draws = _draws(rng, found, priorities)
    with ThreadPoolExecutor(_SHAPES_A_STEP) as pool:
        for step in range(1, steps + 1):
            drawn = list(islice(draws, _SHAPES_A_STEP))
            losses, gradients = zip(
                *pool.map(partial(_gradients, model, found), drawn), strict=True
            )
            for parameter, *parts in zip(model.parameters(), *gradients, strict=True):
                parameter.grad = sum(parts)
            for draw, each in zip(drawn, losses, strict=True):
                priorities[draw.numbers] = each.clip(*_PRIORITIES)
                seen.append(each.mean())
            nn.utils.clip_grad_norm_(model.parameters(), 4)
            for stepper in (*optimisers, *schedules):
                stepper.step()
            if step % 500 == 0:
                print(f"step {step}: loss {np.mean(seen[-1000:]):.3f}", flush=True)
    return model.weights()
