"""The matte network, and its training."""

from collections import deque
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from scripts.training.dice import SIDE, Dice
from scripts.training.mattes import examples
from scripts.training.optimise import dice_loss
from scripts.training.unet import doubled, layer
from slr_video.scene.foreground.matte_features import PLANES

STEPS, BATCH = 18_000, 12
AVERAGED_STEPS = 0
# A new scene is drawn for every second step, and this many of the latest examples are trained on.
HELD_EXAMPLES, FIRST_SCENES = 8000, 100
# A pixel beside an outline counts this many times more than others.
EDGE_WEIGHT = 3.0


class MatteNetwork(nn.Module):
    """Gives the log odds whose logistic function is alpha."""

    def __init__(self) -> None:
        super().__init__()
        self.down2 = layer(PLANES, 16, stride=2, side=2)
        self.down4 = layer(16, 32, stride=2)
        self.down8 = nn.Sequential(layer(32, 32, stride=2), layer(32, 32))
        self.down16 = nn.Sequential(layer(32, 48, stride=2), layer(48, 48), layer(48, 48))
        self.narrow16, self.up8 = nn.Conv2d(48, 32, 1), layer(32, 32)
        self.up4, self.up2 = layer(32, 16), layer(16, 16)
        self.head = nn.Conv2d(16, 4, 1)

    def forward(self, planes: Tensor) -> Tensor:
        """`planes` are bytes less 128. Batch normalisation follows, so they need no scaling."""
        at2 = self.down2(planes)
        at4 = self.down4(at2)
        at8 = self.down8(at4)
        at8 = self.up8(at8 + doubled(self.narrow16(self.down16(at8))))
        at4 = self.up4(at4 + doubled(at8))
        at2 = self.up2(at2 + doubled(at4))
        return torch.pixel_shuffle(self.head(at2), 2)


def losses(network: MatteNetwork, seed: int) -> Iterator[Tensor]:
    """The loss of batch after batch."""
    rng, held = np.random.default_rng(seed), deque[np.ndarray](maxlen=HELD_EXAMPLES)
    for scene in range(FIRST_SCENES):
        held.extend(examples(Dice(seed, scene, 3)))
    for step in count():
        if step % 2:
            held.extend(examples(Dice(seed, FIRST_SCENES + step // 2, 3)))
        chosen = [held[index] for index in rng.integers(len(held), size=BATCH)]
        batch = torch.from_numpy(np.array(chosen))
        batch = batch.flip(2) if step % 2 else batch
        planes = batch[..., :PLANES].to(torch.bfloat16).sub_(128).permute(0, 3, 1, 2)
        alpha = batch[:, None, ..., PLANES] / 255
        with torch.autocast("cpu", torch.bfloat16):
            logits = network(planes).float()
        cells = functional.avg_pool2d(alpha, 4)
        at_edge = functional.interpolate(
            ((cells > 0.02) & (cells < 0.98)).float(), scale_factor=4.0
        )
        entropy = functional.binary_cross_entropy_with_logits(
            logits, alpha, 1 + EDGE_WEIGHT * at_edge
        )
        yield 3 * entropy + 0.5 * dice_loss(logits, alpha)


class _FromRows(nn.Module):
    """Takes a picture as OpenCV stores it, (height, width * PLANES), with no reordering."""

    def __init__(self, network: MatteNetwork) -> None:
        super().__init__()
        first = nn.utils.fuse_conv_bn_eval(network.down2[0], network.down2[1])
        block = 2, 2 * PLANES
        wide = nn.Conv2d(1, first.out_channels, block, block)
        wide.weight.data = first.weight.permute(0, 2, 3, 1).reshape(wide.weight.shape)
        wide.bias.data = first.bias - 128 * first.weight.sum((1, 2, 3))
        network.down2 = nn.Sequential(wide, nn.ReLU())
        self.network = network

    def forward(self, rows: Tensor) -> Tensor:
        return self.network(rows.float())


def export(network: MatteNetwork, path: Path) -> None:
    torch.onnx.export(
        _FromRows(network.eval()).eval(),
        (torch.zeros(1, 1, SIDE, SIDE * PLANES, dtype=torch.uint8),),
        path,
        input_names=["rows"],
        output_names=["logits"],
        dynamic_axes={"rows": {2: "height", 3: "values"}, "logits": {2: "height", 3: "width"}},
        opset_version=13,
        dynamo=False,
    )
