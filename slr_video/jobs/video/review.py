"""`review.html`, on which a person goes through the events, and a batch's `index.html`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import quote

from slr_video.arrays import Array
from slr_video.jobs.results.report import Report
from slr_video.jobs.units import timecode
from slr_video.jobs.video.clips import Clip, cut_clips
from slr_video.jobs.video.outputs import FILES, Setup, eight_bit
from slr_video.media.images import encode_image, read_image
from slr_video.media.names import as_text
from slr_video.media.reading.joined import Joined
from slr_video.media.reading.source import Findings, Source, Timeline
from slr_video.scene.objects.events import Event
from slr_video.scene.pictures import drawing

# The page's pictures, and those of its clips that `clips/` does not have in a form that plays.
FOLDER = "review"
THUMBNAIL = 320
# Marks an index as this tool's, which may be replaced.
GENERATOR = '<meta name="generator" content="slr-video">'


def _render(template: str, path: Path, **values: Any) -> None:
    import jinja2

    loader = jinja2.PackageLoader(__package__, "pages")
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined
    )
    path.write_text(environment.get_template(template).render(**values), encoding="utf-8")


def _frames_at(
    source: Source, timeline: Timeline | None, positions: list[int]
) -> Iterator[tuple[int, Array | None]]:
    if timeline is None:
        wanted = set(positions)
        for frame in source.frames(Findings()) if wanted else ():
            if frame.position in wanted:
                yield frame.position, frame.fetch()
        return
    for position in positions:
        for frame in source.frames(Findings(), timeline.part(position, position)):
            yield position, frame.fetch()


def write_review(
    source: Source,
    timeline: Timeline | None,
    events: dict[int, Event],
    clips: dict[int, Clip],
    setup: Setup,
    report: Report,
) -> None:
    folder, aspect = setup.folder / FOLDER, float(setup.format.aspect)
    lacking = {n: e for n, e in events.items() if n not in clips or not clips[n].browsers_play}
    clips = clips | cut_clips(
        source, timeline, lacking, folder, setup, report["warnings"], for_browsers=True
    )
    plate = read_image(setup.folder / FILES["plate"])
    if plate is not None:
        (folder / "plate.jpg").write_bytes(encode_image(eight_bit(plate, setup.display), ".jpg"))
    peaks = {event.peak[0]: number for number, event in events.items()}
    for position, pixels in _frames_at(source, timeline, list(peaks)):
        if pixels is not None:
            small = drawing.thumbnail(eight_bit(pixels, setup.display), THUMBNAIL, aspect)
            scales = [small.shape[1] / pixels.shape[1], small.shape[0] / pixels.shape[0]] * 2
            box = events[peaks[position]].peak[1]
            drawing.mark(
                small, [round(side * scale) for side, scale in zip(box, scales, strict=True)]
            )
            (folder / f"{peaks[position]:04d}.jpg").write_bytes(encode_image(small, ".jpg"))

    def told(number: int, event: Event) -> dict[str, Any]:
        where = ""
        if isinstance(source, Joined):
            file, before = source.locate(event.first_frame)
            where = f"{as_text(file.name)} at {timecode(event.start - before)[:-4]}"
        clip = clips[number]
        return {
            **{"start": event.start, "end": event.end, "where": where},
            "clip": clip.path.relative_to(setup.folder).as_posix(),
            "lead": round(event.start - float(clip.start), 3),
        }

    span = report["first_frame_seconds"], report["last_frame_seconds"] + setup.period
    data: dict[str, Any] = {"events": [told(*item) for item in events.items()], "span": span}
    data |= {"size": setup.shape[::-1], "aspect": aspect}
    name, warnings = Path(report["input"]["path"]).name, map(as_text, report["warnings"])
    page = setup.folder / FILES["review"]
    _render("review.html", page, name=as_text(name), warnings=list(warnings), data=data)


def write_index(output: Path, lines: list[dict[str, Any]]) -> Path:
    """One page for a batch, from its JSON lines. A page of the user's own keeps its name."""
    path = output / "index.html"
    if path.exists() and GENERATOR.encode() not in path.read_bytes():
        path = output / "slr-video-index.html"
    rows = [
        {
            **{"name": as_text(line["input"]), "status": line["status"], "events": line["events"]},
            "notes": [as_text(text) for text in (line["error"], *line["warnings"]) if text],
            "folder": line["output"] and quote(Path(line["output"]).name, errors="surrogateescape"),
        }
        for line in lines
    ]
    output.mkdir(parents=True, exist_ok=True)
    _render("index.html", path, rows=rows, events=sum(row["events"] or 0 for row in rows))
    return path
