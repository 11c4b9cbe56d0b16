"""Long experiments that show progress and can resume."""

import argparse
import contextlib
import json
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits
from tqdm import tqdm


def parser(description: str | None, name: str) -> argparse.ArgumentParser:
    result = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    result.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("results") / name,
        help="a run resumes from what is here; delete it to measure again",
    )
    return result


def run(
    trial: Callable[[Any], Any], cases: Iterable[tuple], folder: Path, *, parallel: bool = False
) -> dict[tuple, Any]:
    """Each case's result, from the folder's journal if it is there. Timed trials run alone."""
    folder.mkdir(parents=True, exist_ok=True)
    path, done, cases = folder / "journal.jsonl", {}, list(cases)
    for line in path.read_text().splitlines() if path.exists() else []:
        with contextlib.suppress(ValueError):
            case, result = json.loads(line)
            done[tuple(case)] = result
    left = [case for case in cases if case not in done]
    with contextlib.ExitStack() as stack:
        results: Iterable[Any] = map(trial, left)
        if parallel:
            pool = ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,))
            stack.callback(pool.shutdown, cancel_futures=True)
            results = pool.map(trial, left)
        bar = tqdm(results, total=len(cases), initial=len(cases) - len(left), disable=None)
        for case, result in zip(left, bar, strict=True):
            done[case] = result
            with path.open("a") as file:
                # The leading line break ends any line that a killed run left half written.
                file.write("\n" + json.dumps([case, result]))
    return {case: done[case] for case in cases}
