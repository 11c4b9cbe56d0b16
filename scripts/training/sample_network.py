"""The sample network, and its training.

Each sample goes through a narrow U-Net. At every level the samples are pooled into a wider one,
which is computed once for them all, and whose results go back to each sample.
"""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.dice import SIDE, Dice
from scripts.training.optimise import dice_loss
from scripts.training.unet import doubled, layer
from scripts.training.windows import draw_window
from slr_video.arrays import Array
from slr_video.scene.outliers.sample_features import OWN_PLANES, SHARED_PLANES, sample_features

# The mean of the late weights does better on real footage than the last ones do.
STEPS, AVERAGED_STEPS = 18_000, 5_500
# Steps take these numbers of windows, and of samples from each, in turn.
BATCHES = ((6, 3), (4, 5), (6, 3), (2, 12))
# A new window is drawn for every few steps, and this many of the latest are trained on.
STEPS_PER_WINDOW, HELD_WINDOWS, FIRST_WINDOWS = 2, 800, 100
# A few windows are a poor batch to normalise by, so from this step on the statistics are fixed.
FROZEN_FROM = 11_000
# An object that is missed stays in the plate, where a false mark only costs a sample.
MISS_COST = 1.5


def _by_window(planes: Tensor, windows: int) -> Tensor:
    """(windows, samples, height, width, planes), which is how they lie in memory in training."""
    return planes.permute(0, 2, 3, 1).unflatten(0, (windows, -1))


def _pooled(planes: Tensor, windows: int) -> Tensor:
    """The mean and the maximum over each window's samples."""
    if windows == 1:
        return torch.cat([planes.mean(0, keepdim=True), planes.amax(0, keepdim=True)], 1)
    by_window = _by_window(planes, windows)
    # As a pooling layer, the maximum has a much quicker gradient.
    as_picture = by_window.flatten(2, 3).permute(0, 3, 1, 2)
    most = functional.max_pool2d(as_picture, (as_picture.shape[2], 1)).permute(0, 2, 3, 1)
    most = most.reshape(by_window[:, 0].shape)
    mean = sum(by_window.unbind(1)) / by_window.shape[1]
    return torch.cat([mean, most], 3).permute(0, 3, 1, 2)


def _added(planes: Tensor, shared: Tensor) -> Tensor:
    """Each window's shared planes, added to each of its samples."""
    if len(shared) == 1:
        return planes + shared
    total = _by_window(planes, len(shared)) + _by_window(shared, len(shared))
    return total.flatten(0, 1).permute(0, 3, 1, 2)


class SampleNetwork(nn.Module):
    """Gives the log odds that each pixel of each sample shows an object."""

    def __init__(self) -> None:
        super().__init__()
        self.own2 = layer(OWN_PLANES, 16, stride=2, side=2)
        self.own4 = layer(16, 32, stride=2)
        self.own8 = nn.Sequential(layer(32, 48, stride=2), layer(48, 48))
        self.own16 = nn.Sequential(layer(48, 64, stride=2), layer(64, 64))
        self.stem = layer(SHARED_PLANES, 16, stride=2, side=4)
        self.shared2 = layer(16 + 2 * 16, 16, side=1)
        self.down4, self.shared4 = layer(16, 32, stride=2), layer(32 + 2 * 32, 32, side=1)
        self.more4 = layer(32, 32)
        self.down8, self.shared8 = layer(32, 48, stride=2), layer(48 + 2 * 48, 48, side=1)
        self.more8 = layer(48, 48)
        self.down16, self.shared16 = layer(48, 64, stride=2), layer(64 + 2 * 64, 64, side=1)
        self.more16 = nn.Sequential(layer(64, 64), layer(64, 64), layer(64, 64))
        self.narrow16 = nn.Conv2d(64, 48, 1)
        self.up8, self.narrow8 = nn.Sequential(layer(48, 48), layer(48, 48)), nn.Conv2d(48, 32, 1)
        self.up4, self.narrow4 = nn.Sequential(layer(32, 32), layer(32, 32)), nn.Conv2d(32, 16, 1)
        self.up2 = layer(16, 16)
        self.own_up16 = layer(64, 48, side=1)
        self.own_up8, self.own_narrow8 = layer(48, 48), nn.Conv2d(48, 32, 1)
        self.own_up4, self.own_narrow4 = layer(32, 32), nn.Conv2d(32, 16, 1)
        self.own_up2, self.objects = layer(16, 16, side=1), nn.Conv2d(16, 4, 1)

    def forward(self, own: Tensor, shared: Tensor) -> Tensor:
        """Both are bytes. `own` has the samples of each window of `shared`, window by window."""
        windows = len(shared)
        kind = torch.bfloat16 if torch.is_autocast_enabled("cpu") else torch.float32
        # Batch normalisation follows, so the planes need no scaling of their own.
        stem = self.stem(shared.to(kind) - 128)
        own2 = self.own2(own.to(kind).sub_(128))
        own4 = self.own4(_added(own2, stem))
        own8 = self.own8(own4)
        own16 = self.own16(own8)

        at2 = self.shared2(torch.cat([stem, _pooled(own2, windows)], 1))
        at4 = self.more4(self.shared4(torch.cat([self.down4(at2), _pooled(own4, windows)], 1)))
        at8 = self.more8(self.shared8(torch.cat([self.down8(at4), _pooled(own8, windows)], 1)))
        at16 = self.shared16(torch.cat([self.down16(at8), _pooled(own16, windows)], 1))
        at16 = at16 + self.more16(at16)
        at8 = self.up8(at8 + doubled(self.narrow16(at16)))
        at4 = self.up4(at4 + doubled(self.narrow8(at8)))
        at2 = self.up2(at2 + doubled(self.narrow4(at4)))

        own16 = self.own_up16(_added(own16, at16))
        own8 = self.own_up8(_added(own8 + doubled(own16), at8))
        own4 = self.own_up4(_added(own4 + doubled(self.own_narrow8(own8)), at4))
        own2 = self.own_up2(_added(own2 + doubled(self.own_narrow4(own4)), at2))
        return torch.pixel_shuffle(self.objects(own2), 2)


class Example(NamedTuple):
    """A window's planes, and its masks, as bytes with the planes last.

    `unusual` is the sample whose objects are least like the others'.
    """

    own: Array
    shared: Array
    masks: Array
    unusual: int


def _example(seed: int, number: int) -> Example:
    window = draw_window(Dice(seed, number, 2))
    masks = (255 * window.masks[:, None]).round().astype(np.uint8)
    own, shared = sample_features(window.samples)
    parts = (
        np.ascontiguousarray(part.transpose(0, 2, 3, 1)) for part in (own, shared[None], masks)
    )
    oddness = np.abs(window.masks - window.masks.mean(axis=0)).sum(axis=(1, 2))
    return Example(next(parts), next(parts), next(parts), int(oddness.argmax()))


def _batch(rng: np.random.Generator, held: deque[Example], shape: tuple[int, int]) -> list[Tensor]:
    windows, samples = shape
    parts = []
    for index in rng.integers(len(held), size=windows):
        example = held[index]
        chosen = np.resize(rng.permutation(len(example.own)), samples)
        if rng.random() < 0.4 and example.unusual not in chosen:
            chosen[0] = example.unusual
        parts.append([example.own[chosen], example.shared, example.masks[chosen]])
    columns = [torch.from_numpy(np.concatenate(column)) for column in zip(*parts, strict=True)]
    if rng.random() < 0.5:
        columns = [column.flip(2) for column in columns]
    return [column.permute(0, 3, 1, 2) for column in columns]


def _plate_loss(logits: Tensor, masks: Tensor, windows: int) -> Tensor:
    """Where some samples show the scene and others do not, the plate must come from the first."""
    logits, masks = (planes.reshape(windows, -1, SIDE, SIDE) for planes in (logits, masks))
    weights = (-logits).sigmoid() + 1e-8
    contested = (masks.amin(1) < 0.1) & (masks.amax(1) > 0.9)
    clean_share = (weights * (1 - masks)).sum(1) / weights.sum(1)
    return -(contested * (clean_share + 0.01).log()).mean()


def losses(network: SampleNetwork, seed: int) -> Iterator[Tensor]:
    """The loss of batch after batch."""
    rng = np.random.default_rng(seed)
    held = deque((_example(seed, number) for number in range(FIRST_WINDOWS)), HELD_WINDOWS)
    step = 0
    while True:
        step += 1
        if step % STEPS_PER_WINDOW == 0:
            held.append(_example(seed, FIRST_WINDOWS + step // STEPS_PER_WINDOW))
        network.train(step < FROZEN_FROM)
        own, shared, masks = _batch(rng, held, BATCHES[step % len(BATCHES)])
        masks = masks / 255
        with torch.autocast("cpu", torch.bfloat16):
            object_logits = network(own, shared).float()
        loss = 4 * functional.binary_cross_entropy_with_logits(
            object_logits, masks, pos_weight=torch.tensor(MISS_COST)
        )
        loss += 0.5 * dice_loss(object_logits, masks)
        yield loss + 2 * _plate_loss(object_logits, masks, len(shared))


def export(network: SampleNetwork, path: Path) -> None:
    sides = {2: "height", 3: "width"}
    by_sample = {0: "samples", **sides}
    own = torch.zeros(3, OWN_PLANES, SIDE, SIDE, dtype=torch.uint8)
    shared = torch.zeros(1, SHARED_PLANES, SIDE, SIDE, dtype=torch.uint8)
    torch.onnx.export(
        network.eval(),
        (own, shared),
        path,
        input_names=["own", "shared"],
        output_names=["objects"],
        dynamic_axes={"own": by_sample, "shared": sides, "objects": by_sample},
        opset_version=13,
        dynamo=False,
    )
