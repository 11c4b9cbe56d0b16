"""Reproduce the paper's four tables: rank 0.05 n, with 5, 10, 30 and 40% of entries corrupted.

python -m scripts.paper_tables [--sizes 500,1000] [--seeds 5] [--methods slr-imat,ialm,pyrpca]
"""

import statistics
import time
from itertools import product

from scripts import journal
from scripts.problems import SOLVERS, problem, snr
from scripts.tables import markdown

PAPER_SIZES = (500, 1000, 1500, 2000, 2500, 3000)
# The SNR in dB that Zarmehi and Marvasti report for SLR-IMAT, by corrupted share and size.
PAPER = {
    0.05: (299.8, 297.1, 295.3, 294.1, 293.2, 292.4),
    0.1: (271.2, 284.3, 287.8, 287.9, 287.5, 286.9),
    0.3: (127.1, 147.5, 150.4, 151.1, 152.0, 152.5),
    0.4: (97.8, 102.3, 103.9, 104.4, 104.8, 105.1),
}


def trial(case: tuple[float, int, int, str]) -> tuple[float, float]:
    share, n, seed, method = case
    rank = max(n // 20, 1)
    L, Y = problem(n, rank, share, seed)
    started = time.perf_counter()
    estimate = SOLVERS[method](Y, rank)
    seconds = time.perf_counter() - started
    return snr(L, estimate), seconds


def main() -> None:
    parser = journal.parser(__doc__, "tables")
    parser.add_argument("--sizes", default="500,1000", help="the paper goes from 500 to 3000")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--methods", default="slr-imat,ialm", help=f"of {', '.join(SOLVERS)}")
    arguments = parser.parse_args()
    sizes, methods = list(map(int, arguments.sizes.split(","))), arguments.methods.split(",")
    seeds = range(arguments.seeds)
    results = journal.run(trial, product(PAPER, sizes, seeds, methods), arguments.output)
    rows = []
    for share, n in product(PAPER, sizes):
        row = [f"{share:.0%}", n, dict(zip(PAPER_SIZES, PAPER[share], strict=True)).get(n, "")]
        for method in methods:
            decibels, seconds = zip(*(results[share, n, s, method] for s in seeds), strict=True)
            row.append(f"{min(decibels):.1f} dB, {statistics.median(seconds):.2f} s")
        rows.append(row)
    print(f"The lowest SNR and the median time of {len(seeds)} seeds\n")
    print(markdown(["corrupted", "n", "paper, dB", *methods], rows))


if __name__ == "__main__":
    main()
