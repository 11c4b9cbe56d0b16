"""Reproduce the paper's phase-transition plots: n = 200, success from 60 dB, random and coherent.

python -m scripts.paper_phase [--grid 8] [--trials 3] [--methods slr-imat,ialm,pyrpca]
"""

from itertools import product

import matplotlib.pyplot as plt
import numpy as np

from scripts import journal
from scripts.problems import SOLVERS, problem, snr
from scripts.tables import markdown

SIZE, SUCCESS = 200, 60.0
NOISES = ("random", "coherent")


def trial(case: tuple[str, str, float, float, int]) -> float:
    noise, method, rank_share, share, seed = case
    rank = round(rank_share * SIZE)
    L, Y = problem(SIZE, rank, share, seed, coherent=noise == "coherent")
    return snr(L, SOLVERS[method](Y, rank))


def main() -> None:
    parser = journal.parser(__doc__, "phase")
    parser.add_argument("--grid", type=int, default=8, help="steps from 0.01 to 0.5 on each axis")
    parser.add_argument("--trials", type=int, default=3, help="the paper has 50")
    parser.add_argument("--methods", default="slr-imat,ialm", help=f"of {', '.join(SOLVERS)}")
    arguments = parser.parse_args()
    methods, steps = arguments.methods.split(","), np.linspace(0.01, 0.5, arguments.grid).round(4)
    cases = product(NOISES, methods, steps.tolist(), steps.tolist(), range(arguments.trials))
    results = journal.run(trial, cases, arguments.output, parallel=True)
    shape = len(NOISES), len(methods), len(steps), len(steps), -1
    rates = (np.reshape(list(results.values()), shape) >= SUCCESS).mean(axis=-1)

    figure, axes = plt.subplots(
        *shape[:2], figsize=(2.7 * len(methods) + 0.8, 5.4), layout="constrained", squeeze=False
    )
    rows = []
    for (i, noise), (j, method) in product(enumerate(NOISES), enumerate(methods)):
        mesh = axes[i, j].pcolormesh(steps, steps, rates[i, j], cmap="gray", vmin=0, vmax=1)
        axes[i, j].set(title=f"{method}, {noise}", xlabel="corrupted share", ylabel="rank / n")
        won, first = rates[i, j] > 0.5, rates[i, 0] > 0.5
        rows.append([noise, method, int(won.sum()), int((won & ~first).sum())])
    figure.colorbar(mesh, ax=axes, label="share of trials recovered")
    figure.savefig(arguments.output / "phase.png", dpi=100)
    print(markdown(["noise", "method", "cells won", f"of them, lost by {methods[0]}"], rows))
    print(f"\nPlot: {arguments.output / 'phase.png'}")


if __name__ == "__main__":
    main()
