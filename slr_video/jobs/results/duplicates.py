"""Footage that several results hold: a copy of a file, or files that were also joined."""

from collections.abc import Hashable

from slr_video.jobs.results.report import Report
from slr_video.outputs.pages.page import Entry


def shown_once(results: list[tuple[Report, Entry]]) -> list[Entry]:
    """The entries, in their order, without those whose footage another one shows as well."""

    def preference(index: int) -> tuple:
        report, entry = results[index]
        return entry["searched"], len(report["input"].get("joined", ())), entry["has_page"]

    covered, paths, kept = set[Hashable](), dict[Hashable, str](), list[int]()
    for index in sorted(range(len(results)), key=preference, reverse=True):
        report, entry = results[index]
        source, options = report["input"], report.get("options", {})
        if "sha256" not in source:
            kept.append(index)
            continue
        files = _files(report)
        footage = source["sha256"], entry["name"], entry["camera"], str(entry["spans"])
        is_copy = paths.setdefault(footage, source["path"]) != source["path"]
        if is_copy or all(covered & names for names in files):
            continue
        kept.append(index)
        if "joined" in source and not (options.get("start") or options.get("end")):
            covered.update(*files)
    return [results[index][1] for index in sorted(kept)]


def _files(report: Report) -> list[set[Hashable]]:
    """What each of a result's files may be known by. An older joined result has only paths."""
    source = report["input"]
    if "joined" not in source:
        return [{source["sha256"], source["path"]}]
    return [{name} for name in source.get("joined_sha256", source["joined"])]
