"""Fitting a network's weights: Muon for the convolutions, and Adam for the rest."""

from collections.abc import Iterator

import torch
from torch import Tensor, nn
from torch.optim.swa_utils import AveragedModel

MUON_RATE, ADAM_RATE, MOMENTUM, DECAY = 0.012, 0.005, 0.93, 0.02
# In the Dice loss, an error of this many pixels on an empty picture costs a half.
SMOOTHING = 25


def dice_loss(logits: Tensor, masks: Tensor) -> Tensor:
    """The mean over the pictures, in which small objects count as much as large ones."""
    found = logits.sigmoid()
    shared, total = (found * masks).sum((1, 2, 3)), (found + masks).sum((1, 2, 3))
    return (1 - (2 * shared + SMOOTHING) / (total + SMOOTHING)).mean()


def _orthogonalised(update: Tensor) -> Tensor:
    """Muon's Newton-Schulz iteration. PyTorch's own takes no convolutions, and is slow on a CPU."""
    matrix = update.reshape(len(update), -1)
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = 3.4445 * matrix + (2.0315 * gram @ gram - 4.775 * gram) @ matrix
    return matrix.reshape(update.shape)


def optimise(
    network: nn.Module, losses: Iterator[Tensor], steps: int, averaged: int
) -> Iterator[float]:
    """Takes a step for each of so many `losses`, and yields their values.

    The weights end as their mean over the last `averaged` steps.
    """
    mean = AveragedModel(network)
    network.to(memory_format=torch.channels_last)
    kernels = {p: torch.zeros_like(p) for p in network.parameters() if p.ndim == 4 and len(p) > 4}
    adam = torch.optim.Adam([p for p in network.parameters() if p not in kernels])
    for step in range(steps):
        pace = min((step + 1) / 100, 1, (1 - step / steps) / 0.7)
        loss = next(losses)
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
        if step >= steps - averaged:
            mean.update_parameters(network)
        yield loss.item()
    if averaged:
        network.load_state_dict(mean.module.state_dict())
