"""Training the frame network, on examples that are drawn first and stored."""

import tempfile
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor
from torch.nn import functional

from scripts.training.dataset import UNIT, draw_dataset
from scripts.training.dice import SIDE
from scripts.training.optimise import dice_loss
from scripts.training.rearrange import rearranged
from scripts.training.unet import UNet
from slr_video.scene.outliers.features import PLANES

STEPS, BATCH = 30_000, 8
AVERAGED_STEPS = 0
# Each scene takes 0.6 MB of disk. They are drawn by this many processes.
SCENES, JOBS = 16_000, 2
# A missed pixel costs this many false ones: real objects are harder to see than drawn ones.
MISS_COST = 2.0


def losses(network: UNet, seed: int) -> Iterator[Tensor]:
    """The loss of batch after batch."""
    rng, miss_cost = np.random.default_rng(seed), torch.tensor(MISS_COST)
    with tempfile.TemporaryDirectory() as folder:
        examples = draw_dataset(Path(folder, "examples.npy"), SCENES, seed, JOBS)
        for step in count():
            batch = torch.from_numpy(examples[rng.integers(len(examples), size=BATCH)])
            batch = batch.flip(2) if step % 2 else batch
            planes, masks = (
                part.float().div_(UNIT).permute(0, 3, 1, 2) for part in batch.split(PLANES, dim=3)
            )
            logits = network(planes)
            overlap = dice_loss(logits, masks)
            entropy = functional.binary_cross_entropy_with_logits(
                logits, masks, pos_weight=miss_cost
            )
            yield 2.5 * entropy + overlap


def export(network: UNet, path: Path) -> None:
    axes = {0: "batch", 2: "height", 3: "width"}
    torch.onnx.export(
        network.eval(),
        (torch.zeros(1, PLANES, SIDE, SIDE),),
        path,
        input_names=["planes"],
        output_names=["logits"],
        dynamic_axes={"planes": axes, "logits": axes},
        opset_version=13,
        dynamo=False,
    )
    onnx.save(rearranged(onnx.load(path)), path)
