"""Draws the training pictures, trains the network on them, and writes its weights.

    python -m scripts.training

Needs the `train` extra. The same seed gives the same weights on the same kind of processor.
"""

import argparse
import hashlib
import tempfile
from pathlib import Path

import numpy as np
import torch

from scripts.training.dataset import draw_dataset
from scripts.training.optimise import export, optimise
from scripts.training.unet import UNet
from slr_video.scene.outliers.network import WEIGHTS, checksum_file

REPORT_EVERY = 500


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--output", type=Path, default=WEIGHTS)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenes", type=int, default=16_000, help="each takes 0.6 MB of disk")
    parser.add_argument("--steps", type=int, default=30_000)
    parser.add_argument("--jobs", type=int, default=2, help="processes that draw")
    arguments = parser.parse_args()
    # One thread keeps the order of every sum, and so the weights, the same on any number of cores.
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    network, losses = UNet(), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "examples.npy")
        examples = draw_dataset(path, arguments.scenes, arguments.seed, arguments.jobs)
        for step, loss in enumerate(
            optimise(network, examples, arguments.steps, arguments.seed), 1
        ):
            losses.append(loss)
            if step % REPORT_EVERY == 0:
                print(f"step {step}: loss {np.mean(losses[-REPORT_EVERY:]):.3f}", flush=True)
    export(network, arguments.output)
    checksum = hashlib.sha256(arguments.output.read_bytes()).hexdigest()
    checksum_file(arguments.output).write_text(f"{checksum}\n")


if __name__ == "__main__":
    main()
