"""Train the colour net on folders of pictures, calibrate it, and write its weights.

    python -m tools.fit.colour_net --photos DIR... --screens DIR... --held-out DIR...

Each folder is one source. Needs the `fit` extra; docs/provenance.md lists the sources used.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from fmtool.inference.colour_net import CONVOLUTIONS, MODELS, WEIGHTS, features, score, swapped
from tools.fit import colour_scenes
from tools.fit.colour_camera import Camera

_BATCH = 48  # pictures of each colour model
_WIDTHS = (32, 32, 64, 96)  # of the pixel layer and the convolutions
_HIDDEN = 96
_PATTERN_SHARE = 0.05


class Net(torch.nn.Module):
    """The trainable form of `fmtool.inference.colour_net.score`."""

    def __init__(self):
        super().__init__()
        shapes = {"pixel": (7, _WIDTHS[0]), "hidden": (sum(_WIDTHS[1:]) + _WIDTHS[-1], _HIDDEN)}
        for name, inputs, outputs in zip(CONVOLUTIONS, _WIDTHS[:-1], _WIDTHS[1:], strict=True):
            shapes[name] = (9 * inputs, outputs)
        self.layers = torch.nn.ModuleDict({n: torch.nn.Linear(*s) for n, s in shapes.items()})
        for layer in self.layers.values():
            torch.nn.init.kaiming_normal_(layer.weight)
        self.output = torch.nn.Parameter(0.05 * torch.randn(_HIDDEN))

    def forward(self, planes):
        pixel = self.layers["pixel"]
        planes = planes.contiguous(memory_format=torch.channels_last)
        maps = functional.conv2d(planes, pixel.weight[..., None, None], pixel.bias).relu_()
        pooled = []
        for name in CONVOLUTIONS:
            layer = self.layers[name]
            kernel = layer.weight.view(layer.out_features, 3, 3, -1).permute(0, 3, 1, 2)
            maps = functional.conv2d(maps, kernel, layer.bias, stride=2, padding=1).relu_()
            pooled.append(functional.avg_pool2d(maps, maps.shape[-1]).flatten(1))
        pooled.append(maps.amax((2, 3)))
        hidden = self.layers["hidden"](torch.cat(pooled, 1)).relu()
        return (hidden.float() * self.output).sum(1)

    def weights(self):
        arrays = {n: torch.cat([x.weight, x.bias[:, None]], 1) for n, x in self.layers.items()}
        arrays["output"] = self.output
        return {name: array.detach().half().numpy() for name, array in arrays.items()}


class Pool:
    """Scenes to draw from. A large source counts for more, but not in proportion."""

    def __init__(self, photos, screens, rng, pattern_share=0.0):
        sources = [*photos, *screens]
        shares = np.sqrt([len(source) for source in sources])
        shares *= (1 - pattern_share) / shares.sum()
        if pattern_share:
            sources.append(colour_scenes.patterns(6000, np.concatenate(photos), rng))
            shares = np.append(shares, pattern_share)
        self.sources, self.shares, self.first_drawn, self.rng = sources, shares, len(photos), rng

    def pairs(self, count, model):
        """The net's input for `count` thumbnails, and for their swapped selves."""
        picks = self.rng.choice(len(self.sources), count, p=self.shares)
        scenes = np.stack([self._scene(self.sources[pick]) for pick in picks])
        thumbnails = Camera(picks >= self.first_drawn, self.rng).shoot(scenes, model)
        return features(thumbnails, model), features(swapped(thumbnails, model), model)

    def _scene(self, source):
        scene = source[self.rng.integers(len(source))]
        if self.rng.random() < 0.06:  # a window on a plain screen
            plain = np.full_like(scene, self.rng.choice([0, 0, 60, 255]))
            return colour_scenes.inset(plain, scene, self.rng.uniform(0.2, 0.9, 2), self.rng)
        return scene


def train(pool, steps):
    net = Net()
    matrices = [net.layers[name].weight for name in (*CONVOLUTIONS, "hidden")]
    others = [p for p in net.parameters() if not any(p is matrix for matrix in matrices)]
    optimisers = [
        torch.optim.Muon(matrices, lr=0.02, weight_decay=0.02),
        torch.optim.AdamW(others, lr=0.007, weight_decay=0.01),
    ]
    schedules = [torch.optim.lr_scheduler.LinearLR(each, 1, 0.01, steps) for each in optimisers]
    losses = []
    for step in range(1, steps + 1):
        right, wrong = zip(*(pool.pairs(_BATCH, model) for model in MODELS), strict=True)
        with torch.autocast("cpu", torch.bfloat16):
            scores = net(torch.from_numpy(np.concatenate(right + wrong)).bfloat16()).view(2, -1)
        loss = functional.softplus(scores[1] - scores[0]).mean()
        net.zero_grad()
        loss.backward()
        for stepper in (*optimisers, *schedules):
            stepper.step()
        losses.append(loss.item())
        if step % 250 == 0:
            print(f"step {step}: loss {np.mean(losses[-250:]):.3f}", flush=True)
    return net.weights()


def calibrate(weights, pool, model):
    """The gain and knee of `gain * asinh(margin / knee)` that predict held-out pictures best.

    The margins come from the package's own code, so the figures printed test that too.
    """
    weights = {name: array.astype(np.float32) for name, array in weights.items()}
    pairs = zip(*pool.pairs(5000, model), strict=True)
    margins = np.array([score(right, weights) - score(wrong, weights) for right, wrong in pairs])

    def log_odds(curve):
        return curve[0] * np.arcsinh(margins / curve[1])

    curves = [(slope * knee, knee) for slope in np.arange(0.3, 2, 0.05) for knee in range(1, 9)]
    best = min(curves, key=lambda curve: np.logaddexp(0, -log_odds(curve)).mean())
    odds = log_odds(best)
    print(f"{model}: {(odds > 0).mean() + (odds == 0).mean() / 2:.1%} right", end="")
    for level in (3, 4, 5):
        print(
            f"; over {level}: {(odds < -level).sum()} wrong of {(abs(odds) > level).sum()}", end=""
        )
    print()
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    folders = {"type": Path, "nargs": "+", "metavar": "DIR"}
    parser.add_argument("--photos", required=True, help="photographs to train on", **folders)
    parser.add_argument("--screens", default=[], help="screenshots and drawings", **folders)
    parser.add_argument("--held-out", required=True, help="pictures to calibrate on", **folders)
    parser.add_argument("--steps", type=int, default=8000)
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    args = parser.parse_args()

    torch.set_num_threads(1)
    torch.manual_seed(0)
    rng = np.random.default_rng(0)
    photos, screens, held_out = (
        [colour_scenes.load(folder, rng) for folder in group]
        for group in (args.photos, args.screens, args.held_out)
    )
    print(f"{sum(map(len, photos + screens))} pictures, {sum(map(len, held_out))} more held out")
    weights = train(Pool(photos, screens, rng, _PATTERN_SHARE), args.steps)
    curves = [calibrate(weights, Pool(held_out, [], rng), model) for model in MODELS]
    np.savez(args.output, **weights, calibration=np.float32(curves))


if __name__ == "__main__":
    main()
