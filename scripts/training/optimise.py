"""Fitting the network's weights to stored examples."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import onnx
import torch
from torch import Tensor
from torch.nn import functional

from scripts.training.dataset import UNIT
from scripts.training.dice import SIDE
from scripts.training.rearrange import rearranged
from scripts.training.unet import UNet
from slr_video.arrays import Array
from slr_video.scene.outliers.features import PLANES

BATCH = 8
MUON_RATE, ADAM_RATE, MOMENTUM, DECAY = 0.012, 0.005, 0.93, 0.02
# In the Dice loss, an error of this many pixels on an empty picture costs a half.
SMOOTHING = 25
# A missed pixel costs this many false ones: real objects are harder to see than drawn ones.
MISS_COST = 2.0


def _loss(logits: Tensor, masks: Tensor) -> Tensor:
    """Cross-entropy, and each picture's Dice loss, in which small objects count as large ones."""
    found = logits.sigmoid()
    shared, total = (found * masks).sum((1, 2, 3)), (found + masks).sum((1, 2, 3))
    dice = 1 - (2 * shared + SMOOTHING) / (total + SMOOTHING)
    weight = torch.tensor(MISS_COST)
    entropy = functional.binary_cross_entropy_with_logits(logits, masks, pos_weight=weight)
    return 2.5 * entropy + dice.mean()


def _orthogonalised(update: Tensor) -> Tensor:
    """Muon's Newton-Schulz iteration. PyTorch's own takes no convolutions, and is slow on a CPU."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(update.shape)


def optimise(network: UNet, examples: Array, steps: int, seed: int) -> Iterator[float]:
    """Yields each step's loss. `examples` is (count, SIDE, SIDE, PLANES + 1), the mask last."""
    rng = np.random.default_rng(seed)
    network.to(memory_format=torch.channels_last)
    kernels = {p: torch.zeros_like(p) for p in network.parameters() if p.ndim == 4 and len(p) > 4}
    adam = torch.optim.Adam([p for p in network.parameters() if p not in kernels])
    for step in range(steps):
        pace = min((step + 1) / 100, 1, (1 - step / steps) / 0.7)
        batch = torch.from_numpy(examples[rng.integers(len(examples), size=BATCH)])
        batch = batch.flip(2) if step % 2 else batch
        planes, masks = (
            part.float().div_(UNIT).permute(0, 3, 1, 2) for part in batch.split(PLANES, dim=3)
        )
        loss = _loss(network(planes), masks)
        network.zero_grad()
        loss.backward()
        adam.param_groups[0]["lr"] = ADAM_RATE * pace
        adam.step()
        with torch.no_grad():
            for kernel, velocity in kernels.items():
                assert kernel.grad is not None
                velocity.mul_(MOMENTUM).add_(kernel.grad)
                update = _orthogonalised(kernel.grad + MOMENTUM * velocity)
                kernel.sub_(update + DECAY * kernel, alpha=MUON_RATE * pace)
        yield loss.item()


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
