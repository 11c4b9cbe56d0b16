"""A result folder that appears whole or not at all.

Beside NAME, while a run works: `.NAME.lock`, the draft `.NAME.partial`, and for a moment the
result being replaced, `.NAME.old`, or the outputs being added, `.NAME.adding`. Whoever takes the
lock next clears up after a run that died, but for the pieces and the analysis that it finished.
"""

import contextlib
import filecmp
import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import quote, unquote

from slr_video.errors import ClusterError, OutputError
from slr_video.jobs.results import contents
from slr_video.jobs.results.contents import ANALYSIS, OWNER, UNFINISHED, files_in, listed_as
from slr_video.jobs.results.flush import flush, flush_tree
from slr_video.jobs.results.lock import Lock
from slr_video.jobs.results.report import REPORT, Report, read_report, write_report
from slr_video.outputs.context.setup import SCRATCH

# A draft's folder of pieces, and the file that marks one of them as finished.
PIECES, DONE = SCRATCH, "done.json"


class NameTaken(Exception):
    """The folder has become another input's."""


def recording_owner(root: Path) -> str | None:
    """The input of an unfinished recording; empty if its mark does not say."""
    try:
        return unquote(
            (root / UNFINISHED).read_text().partition(OWNER)[2], errors="surrogateescape"
        )
    except OSError:
        return None


def _free_name(path: Path, root: Path, taken: set[str]) -> Path:
    """For a user's file that stands where one of this tool's goes."""
    while os.path.lexists(path) or listed_as(path, root) in taken:
        path = path.with_name(f"{path.stem}.kept{path.suffix}")
    return path


class ResultFolder:
    """Use `with folder.held():`, then `check` and `begin`, write into the draft, and `commit`.

    If `aside` is set, the result that is there now moves to that place, and is not replaced.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.aside: Path | None = None
        lock, self._draft, self._old, self._adding = (
            path.with_name(f".{path.name}.{mark}") for mark in ("lock", "partial", "old", "adding")
        )
        self._lock = Lock(lock)
        self._live = self._begun = False
        self._keep_draft = self._keep_pieces = True

    @contextlib.contextmanager
    def held(self, own_folder: Callable[[], Path] | None = None) -> Iterator[None]:
        """Raises NameTaken once `own_folder` names another, since a camera never lets go."""

        def check() -> None:
            if own_folder and own_folder() != self.path:
                raise NameTaken

        try:
            try:
                self._enter(check)
                check()
                yield
                self._keep_draft = False
            except Exception as error:
                # A refusal costs nothing; a failure may be a full disk, which the draft fills.
                self._keep_pieces = not self._begun or isinstance(error, ClusterError)
                raise
            finally:
                self._leave()
        except KeyboardInterrupt:
            # It may have struck while leaving.
            self._leave()
            raise

    def _enter(self, meanwhile: Callable[[], None]) -> None:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._lock.take(meanwhile)
        except OSError as error:
            cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise OutputError(f"cannot write to {self.path.parent}: {cause}") from error
        self._clear_up()

    def _leave(self) -> None:
        """Safe wherever entering or leaving was cut short. What another run holds is its own."""
        try:
            if self._lock.try_take():
                self._clear_up()
        finally:
            self._lock.release()

    def _clear_up(self) -> None:
        if not self._keep_draft:
            shutil.rmtree(self._draft, ignore_errors=True)
        elif not (self._keep_pieces and self._has_finished_work()):
            self._empty_draft()
        if self._adding.exists():
            self._finish_adding()
        if not self._old.exists():
            return
        if not self.path.exists():
            self._old.rename(self.path)
            return
        ours, taken = contents.unedited_files(self._old), contents.listed_names(self.path)
        for path in list(files_in(self._old)):
            if path not in ours:
                kept = self.path / path.relative_to(self._old)
                kept.parent.mkdir(parents=True, exist_ok=True)
                path.rename(_free_name(kept, self.path, taken))
        # What says which files are ours goes last, in case this is cut short too.
        for path in sorted(ours, key=lambda path: path.name in (REPORT, UNFINISHED)):
            path.unlink()
        shutil.rmtree(self._old)

    def _has_finished_work(self) -> bool:
        return any(self._draft.glob(f"{PIECES}/*/{DONE}")) or (self._draft / ANALYSIS).exists()

    def _empty_draft(self) -> None:
        """A finished analysis stays, for it is small and slow to make, unless the result has it."""
        analysis, stored = self._draft / ANALYSIS, self.path / ANALYSIS
        if not analysis.exists() or (stored.exists() and filecmp.cmp(analysis, stored)):
            shutil.rmtree(self._draft, ignore_errors=True)
            return
        # The mark goes first, so that pieces which are half removed are not taken for done.
        (self._draft / PIECES / "purpose").unlink(missing_ok=True)
        for entry in set(self._draft.iterdir()) - {analysis}:
            if entry.is_dir():
                shutil.rmtree(entry, ignore_errors=True)
            else:
                entry.unlink()

    def _finish_adding(self) -> None:
        """Move the new files in, the report last. It can be cut short, and taken up again."""
        report = read_report(self._adding)
        if report and read_report(self.path):
            ours, taken = contents.unedited_files(self.path), set(report["files"])
            for path in sorted(files_in(self._adding), key=lambda path: path.name == REPORT):
                target = self.path / path.relative_to(self._adding)
                for place in (
                    *target.parents[: len(target.parts) - len(self.path.parts) - 1],
                    target,
                ):
                    in_the_way = place == target or not place.is_dir()
                    if os.path.lexists(place) and in_the_way and place not in ours:
                        place.rename(_free_name(place, self.path, taken))
                if path.name == REPORT:
                    for folder in filter(Path.is_dir, self._adding.rglob("*")):
                        (self.path / folder.relative_to(self._adding)).mkdir(exist_ok=True)
                    flush_tree(self.path)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
            flush(self.path)
        shutil.rmtree(self._adding)

    def check(self, source: str, *, overwrite: bool) -> None:
        """Raise OutputError unless a result of `source` may be written here."""
        if Path(source).is_relative_to(os.path.realpath(self.path)):
            raise OutputError(f"its results would replace it, in {self.path}; choose another -o")
        finished = read_report(self.path) is not None
        if finished or (self.path / UNFINISHED).exists():
            if not overwrite:
                what = "an earlier result" if finished else "an unfinished recording"
                raise OutputError(f"{self.path} holds {what}; --overwrite replaces it")
        elif self.path.exists() and (not self.path.is_dir() or any(self.path.iterdir())):
            raise OutputError(f"{self.path} exists and was not written by slr-video")
        if self.path.is_symlink():
            raise OutputError(f"{self.path} is a link, which would be replaced; choose another -o")

    def begin(self, purpose: str = "") -> Path:
        """The folder to write in. It keeps the pieces of a run that had the same `purpose`."""
        self._begun, mark = True, self._draft / PIECES / "purpose"
        if not (mark.exists() and mark.read_bytes() == purpose.encode()):
            self._empty_draft()
            mark.parent.mkdir(parents=True, exist_ok=True)
            mark.write_bytes(purpose.encode())
        return self._draft

    def go_live(self, files: list[str], owner: str) -> Path:
        """Put the empty draft in its place now, so that `files` can be read as they grow."""
        shutil.rmtree(self._draft)
        self._draft.mkdir()
        (self._draft / UNFINISHED).write_text(
            "\n".join([*files, OWNER + quote(owner, errors="surrogateescape")])
        )
        self._swap()
        self._live = True
        return self.path

    def commit(self, report: Report, *, beside: Report | None = None) -> None:
        """Add the list of files and the output's path to the report, and finish the folder.

        The draft replaces the folder, unless it is to go `beside` the files of that report.
        """
        folder = self.path if self._live else self._draft
        # The marks go first, so that pieces which are half removed are not taken for done.
        (folder / PIECES / "purpose").unlink(missing_ok=True)
        shutil.rmtree(folder / PIECES, ignore_errors=True)
        files = contents.listed_files(folder) if self._live else set(files_in(folder))
        files.discard(folder / UNFINISHED)
        names, checksums = {listed_as(path, folder) for path in files}, dict[str, str]()
        if beside is not None:
            names.update(beside["files"])
            checksums = beside["checksums"] or self._checksums_of_unedited()
        checksums = checksums | contents.checksums(files, folder)
        report["files"], report["checksums"] = sorted(names), dict(sorted(checksums.items()))
        report["output"] = os.path.abspath(self.path)
        flush_tree(folder)
        write_report(folder, report)
        if self._live:
            (folder / UNFINISHED).unlink()
        elif beside is not None:
            self._draft.rename(self._adding)
            self._finish_adding()
        else:
            self._swap()
        flush(self.path)

    def _checksums_of_unedited(self) -> dict[str, str]:
        return contents.checksums(contents.unedited_files(self.path), self.path)

    def _swap(self) -> None:
        if self.path.exists():
            self.path.rename(self.aside or self._old)
        self._draft.rename(self.path)
        flush(self.path.parent)
        self._clear_up()
