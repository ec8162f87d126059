"""Turns scenes into the thumbnails that real dumps give: framing, casts, noise and sensors.

Arrays are indexed by picture, component, row and column, and run from 0 to 1.
"""

import numpy as np
import torch
from torch.nn import functional

from fmtool.inference.colour_net import SIDE

# From the tuning files of Raspberry Pi's libcamera: the mean inverse of the colour matrices,
# and a sensor's response to white, relative to green, at 2800 K and at 6000 K.
_CROSSTALK = np.float32([[0.61, 0.21, 0.18], [0.16, 0.62, 0.22], [0.08, 0.26, 0.66]])
_WARM, _DAYLIGHT = np.float32([[0.75, 1, 0.36], [0.45, 1, 0.66]])[..., None, None]

_ACROSS = np.linspace(-1, 1, SIDE, dtype=np.float32)
_RADIUS_SQUARED = (_ACROSS**2 + _ACROSS[:, None] ** 2) / 2


class Camera:
    """Random settings for one batch. `drawn` marks the scenes that mostly pass no lens."""

    def __init__(self, drawn: np.ndarray, rng: np.random.Generator):
        self.rng, self.count = rng, len(drawn)
        self.filmed = self._chance(np.where(drawn, 0.2, 0.8)[:, None, None, None])

    def shoot(self, scenes: np.ndarray, model: str) -> np.ndarray:
        rgb = self._neutralised(self._framed(scenes))
        if model == "bayer":
            raw = self._chance(np.where(self.filmed, 0.85, 0.1))
            return self._letterboxed(np.where(raw, self._sensor(rgb), self._webcam(rgb)), 0.03)
        rgb = self._letterboxed(self._webcam(rgb), 0.12)
        return self._ycbcr(rgb) if model == "yuv" else rgb

    def _uniform(self, low, high):
        return self.rng.uniform(low, high, (self.count, 1, 1, 1)).astype(np.float32)

    def _normal(self, *shape):
        return self.rng.standard_normal((self.count, *(shape or (1, 1, 1))), np.float32)

    def _chance(self, share):
        return (self._uniform(0, 1) < share).astype(np.float32)

    def _framed(self, scenes):
        """Cropped, mirrored, tilted, and now and then sideways or upside down."""
        zoom = 1 - self._chance(0.3 + 0.5 * self.filmed) * self._uniform(0, 0.7)
        angle = self._chance(0.1 + 0.25 * self.filmed) * np.floor(self._uniform(0, 4)) * np.pi / 2
        angle += self.filmed * 0.12 * self._normal()
        mirror = 1 - 2 * self._chance(0.5)
        cos, sin = zoom * np.cos(angle), zoom * np.sin(angle)
        x, y = ((1 - zoom) * self._uniform(-1, 1) for _ in "xy")
        matrix = np.stack([cos * mirror, -sin, x, sin * mirror, cos, y], 1).reshape(-1, 2, 3)
        size = [self.count, 3, SIDE, SIDE]
        grid = functional.affine_grid(torch.from_numpy(matrix), size, align_corners=False)
        pictures = torch.from_numpy(scenes).permute(0, 3, 1, 2).float()
        crops = functional.grid_sample(pictures, grid, "bilinear", "reflection", False)
        return crops.numpy() / 255

    def _neutralised(self, rgb):
        """A few pictures made grey or given arbitrary colours, so that those prove nothing."""
        for picture in rgb:
            lot = self.rng.random()
            if lot < 0.02:
                picture[:] = picture.mean(0)
            elif lot < 0.035:
                mixing = self.rng.normal(0.33, 0.5, (3, 3))
                picture[:] = np.tensordot(mixing, picture - 0.5, 1).clip(-0.5, 0.5) + 0.5
        return rgb

    def _white_balanced(self, rgb):
        """Published interiors are warm, while a camera's automatic white balance aims at grey."""
        means = rgb.mean((2, 3), keepdims=True) + 0.02
        gains = (means.mean(1, keepdims=True) / means).clip(0.7, 1.5)
        return rgb * gains ** (self.filmed * self._chance(0.65) * self._uniform(0.3, 1.1))

    def _shaded(self, rgb):
        """Darker and tinted corners, as cheap lenses give."""
        loss = self._uniform(0, 0.7) + 0.07 * self._normal(3, 1, 1)
        return rgb * (1 - self.filmed * self._chance(0.5) * loss * _RADIUS_SQUARED)

    def _noise(self, most):
        level = self.filmed * most * self._uniform(0, 1) ** 3
        grain = self.rng.standard_normal((3, SIDE, SIDE), np.float32)
        return level * (grain + 0.7 * self._normal(3, 1, 1))

    def _webcam(self, rgb):
        filmed = self.filmed
        rgb = self._shaded(self._white_balanced(rgb))
        grey = rgb.mean(1, keepdims=True)
        rgb = grey + (rgb - grey) * self._uniform(0.35, 1.25) ** filmed
        cast = filmed * (0.03 + 0.09 * self._chance(0.25)) * self._normal(3, 1, 1)
        cast[:, 1:2] += filmed * self._chance(0.15) * self._uniform(0, 0.2)  # green, uncorrected
        exposure = np.where(self._chance(0.2), self._uniform(0.08, 0.6), self._uniform(0.7, 1.4))
        gamma = np.exp(0.25 * self._normal() * filmed)
        rgb = rgb.clip(1e-4) ** gamma * (exposure**filmed * np.exp(cast))
        flare = filmed * self._chance(0.3) * self._uniform(0, 0.12) * exposure
        return (rgb + flare * (1 + 0.2 * self._normal(3, 1, 1)) + self._noise(0.012)).clip(0, 1)

    def _sensor(self, rgb):
        light = self._white_balanced(rgb).clip(1e-4) ** self._uniform(1.7, 2.6)
        light *= 1 + self._uniform(0, 2) * light.mean(1, keepdims=True) ** 4  # undo the shoulder
        crosstalk = _CROSSTALK * np.exp(0.3 * self._normal(3, 3))
        crosstalk /= crosstalk.sum(2, keepdims=True)
        mixed = (crosstalk @ light.reshape(self.count, 3, -1)).reshape(light.shape)
        light += (mixed - light) * self._uniform(0.4, 1.2)
        # Fluorescent light lies between the two. Some sensors balance their output, in part.
        white = _WARM * (_DAYLIGHT / _WARM) ** self._uniform(-0.1, 1.3)
        white *= np.exp(np.float32([0.18, 0, 0.13])[:, None, None] * self._normal(3, 1, 1))
        white **= 1 - self._chance(0.3) * self._uniform(0, 1.1)
        exposure = np.exp(np.where(self._chance(0.25), self._uniform(-5, -1), self._uniform(-1, 1)))
        light = self._shaded(light + self._uniform(0, 0.02)) * (white * exposure)
        pedestal = self._chance(0.7) * self._uniform(0.01, 0.065)
        return (light + pedestal + self._noise(0.003)).clip(0, 1)

    def _letterboxed(self, rgb, share):
        for picture in rgb:
            if self.rng.random() < share:
                view = picture.swapaxes(1, 2) if self.rng.random() < 0.5 else picture
                bar, level = self.rng.integers(1, SIDE // 4), self.rng.choice([0, 0, 0, 0.5])
                view[:, -bar:] = view[:, : bar * self.rng.integers(2)] = level
        return rgb

    def _ycbcr(self, rgb):
        """By BT.601 or BT.709, in limited or full range."""
        red, green, blue = np.split(rgb, 3, 1)
        hd, limited = self._chance(0.35), self._chance(0.6)
        kr, kb = 0.299 + hd * (0.2126 - 0.299), 0.114 + hd * (0.0722 - 0.114)
        luma = kr * red + (1 - kr - kb) * green + kb * blue
        swing = 255 - 31 * limited
        cb, cr = (128 + swing * (c - luma) / (2 - 2 * k) for c, k in ((blue, kb), (red, kr)))
        # Hardware that truncates leaves grey a little off centre.
        cb, cr = (c + 0.5 * self._chance(0.5) * self._normal() for c in (cb, cr))
        return np.concatenate([16 * limited + (255 - 36 * limited) * luma, cb, cr], 1) / 256
