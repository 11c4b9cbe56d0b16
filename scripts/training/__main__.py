"""Trains one of the networks on pictures that it draws, and writes its weights.

    python -m scripts.training frame|samples|matte

Needs the `train` extra. The same seed gives the same weights on the same kind of processor.
"""

import argparse
import hashlib
from pathlib import Path

import cv2
import numpy as np
import torch

from scripts.training import frame_network, matte_network, sample_network
from scripts.training.optimise import optimise
from scripts.training.unet import UNet
from slr_video.scene import weights

REPORT_EVERY = 500
# For each name, the network and the module that trains it.
NETWORKS = {
    "frame": (UNet, frame_network),
    "samples": (sample_network.SampleNetwork, sample_network),
    "matte": (matte_network.MatteNetwork, matte_network),
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("network", choices=NETWORKS)
    parser.add_argument("--output", type=Path, help="the package's own file by default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--steps", type=int, help="as for the package's weights by default")
    arguments = parser.parse_args()
    # One thread keeps the order of every sum, and so the weights, the same on any number of cores.
    cv2.setNumThreads(1)
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(arguments.seed)
    kind, training = NETWORKS[arguments.network]
    network, losses = kind(), []
    batches = training.losses(network, arguments.seed)
    steps = arguments.steps or training.STEPS
    for step, loss in enumerate(optimise(network, batches, steps, training.AVERAGED_STEPS), 1):
        losses.append(loss)
        if step % REPORT_EVERY == 0:
            print(f"step {step}: loss {np.mean(losses[-REPORT_EVERY:]):.3f}", flush=True)
    output = arguments.output or weights.FOLDER / f"{arguments.network}.onnx"
    training.export(network, output)
    checksum = hashlib.sha256(output.read_bytes()).hexdigest()
    weights.checksum_file(output).write_text(f"{checksum}\n")


if __name__ == "__main__":
    main()
