"""slr-video separate"""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from slr_video.cli import flags
from slr_video.cli.flags import option
from slr_video.errors import OptionError
from slr_video.memory import loading
from slr_video.options.config import read_config
from slr_video.options.destination import STANDARD_OUTPUT, names_a_video
from slr_video.options.separate import OUTPUT_FOLDER, Options, VideoFormat
from slr_video.outputs.table import OUTPUTS, outputs_for
from slr_video.scene.settings import (
    FILE_WINDOW,
    MAX_RANK,
    STREAM_WINDOW,
    Camera,
    Detector,
    SceneSettings,
)
from slr_video.solver.settings import SolverSettings

MODEL, PART, EVENTS, BATCH = "Separation", "Part of the input", "Events", "Many inputs"
TIME = "12.5s, 2m, 1h, HH:MM:SS.mmm or a frame number"
REGION = "X,Y,WIDTH,HEIGHT, a polygon X,Y,X,Y,X,Y... or a mask image; repeatable"

HELP = """Find what moves in video, and split it into background, foreground and masks.

\b
Examples:
  slr-video separate input.mp4
  slr-video separate input.mp4 --backdrop green -o green.mp4
  slr-video separate night/ --write events,review
  slr-video separate input.mp4 --write masks --roi 0,200,640,280

\b
The names of --write:
""" + "\n".join(f"  {name:<13}{output.description}" for name, output in OUTPUTS.items())


def _configure(context: typer.Context, path: str | None) -> None:
    if path is not None:
        known = {str(p.name) for p in context.command.params} - {"inputs", "config"}
        values = read_config(path, known)
        context.default_map = {
            key: value if isinstance(value, list | bool) else str(value)
            for key, value in values.items()
        }


@flags.with_solver(f"The most lighting components; {MAX_RANK} by default.")
def separate(
    solver: SolverSettings,
    inputs: Annotated[
        list[str] | None,
        typer.Argument(
            help="Videos, folders of videos or stills, TIFF stacks; a stream URL; - for a pipe.",
            metavar="INPUT...",
        ),
    ] = None,
    output: Annotated[
        str,
        option(
            "Results go to DIR/<input stem>/. FILE.mp4, or - for a pipe, gets one video.",
            None,
            "--output",
            "-o",
            metavar="DIR|FILE",
        ),
    ] = OUTPUT_FOLDER,
    write: Annotated[
        list[str] | None,
        option("Any of the names above; the first four by default.", metavar="A,B,C"),
    ] = None,
    format: Annotated[
        VideoFormat, option("For videos; ffv1 and png are lossless.")
    ] = Options.format,
    backdrop: Annotated[
        str,
        option("Behind the foreground: green or any colour, a picture, or blur.", metavar="WHAT"),
    ] = Options.backdrop,
    config: Annotated[
        str | None,
        option(
            "TOML whose keys are the long flags.",
            metavar="FILE",
            is_eager=True,
            callback=_configure,
        ),
    ] = None,
    overwrite: flags.Overwrite = False,
    json: flags.Json = False,
    quiet: flags.Quiet = False,
    sensitivity: Annotated[
        float, option("From 0.1 to 10. Higher finds fainter objects, and more noise.", MODEL)
    ] = SceneSettings.sensitivity,
    window: Annotated[
        int | None,
        option(
            f"Frames per background model: {FILE_WINDOW}, or up to {STREAM_WINDOW} on a stream.",
            MODEL,
        ),
    ] = None,
    camera: Annotated[
        Camera, option("Whether it pans, zooms or is held in the hand.", MODEL)
    ] = SceneSettings.camera,
    detector: Annotated[
        Detector, option("What marks objects; threshold has no learned weights.", MODEL)
    ] = SceneSettings.detector,
    background: Annotated[
        str | None, option("A picture of the empty scene.", MODEL, metavar="IMAGE")
    ] = None,
    start: Annotated[str | None, option(f"Begin here: {TIME}.", PART, metavar="TIME")] = None,
    end: Annotated[str | None, option(f"Stop here: {TIME}.", PART, metavar="TIME")] = None,
    roi: Annotated[
        list[str] | None, option(f"Look only here: {REGION}.", PART, metavar="REGION")
    ] = None,
    ignore: Annotated[
        list[str] | None, option(f"Never look here: {REGION}.", PART, metavar="REGION")
    ] = None,
    zone: Annotated[
        list[str] | None,
        option("Label what enters this region; repeatable.", EVENTS, metavar="NAME=REGION"),
    ] = None,
    clock: Annotated[
        str,
        option(
            "The first frame's date and time, like 2026-01-02T03:15:00. "
            "auto takes it from the file's name or metadata.",
            EVENTS,
            metavar="auto|none|TIME",
        ),
    ] = Options.clock,
    fps: Annotated[
        float | None,
        option("The rate of stills (25), and of video with no or absurd timestamps.", PART),
    ] = Options.fps,
    track: Annotated[
        int | None, option("Which video track to read, counted from 1.", PART, metavar="N")
    ] = Options.track,
    reconnect: Annotated[
        str, option("How long to keep trying a camera that has dropped out.", PART, metavar="TIME")
    ] = Options.reconnect,
    insecure: Annotated[
        bool, option("Accept a camera whose certificate cannot be verified.", PART, "--insecure")
    ] = Options.insecure,
    min_area: Annotated[
        str,
        option("The least that must move, in pixels or % of the picture.", EVENTS, metavar="AREA"),
    ] = Options.min_area,
    min_duration: Annotated[
        str, option("Drop shorter events.", EVENTS, metavar="TIME")
    ] = Options.min_duration,
    merge_gap: Annotated[
        str, option("Join events no further apart than this.", EVENTS, metavar="TIME")
    ] = Options.merge_gap,
    before: Annotated[
        str, option("What a clip holds before its event.", EVENTS, metavar="TIME")
    ] = Options.before,
    after: Annotated[
        str, option("What a clip holds after its event.", EVENTS, metavar="TIME")
    ] = Options.after,
    join: Annotated[
        bool, option("The inputs, in clock or name order, are one recording.", BATCH, "--join")
    ] = False,
    recursive: Annotated[
        bool, option("Look in folders within folders.", BATCH, "--recursive", "-r")
    ] = False,
    files_from: Annotated[
        str | None, option("A list of paths, one to a line; - for stdin.", BATCH, metavar="FILE")
    ] = None,
    jobs: Annotated[
        int | None,
        option("Processes to use; one for each core by default.", BATCH, "--jobs", "-j", min=1),
    ] = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask scheduler's workers.", BATCH, metavar="ADDRESS")
    ] = None,
) -> int:
    """Split video into background, foreground and masks."""
    options = Options(
        write=outputs_for(output, write or None, format),
        format=format,
        start=start,
        end=end,
        fps=fps,
        roi=tuple(roi or ()),
        ignore=tuple(ignore or ()),
        min_area=min_area,
        min_duration=min_duration,
        merge_gap=merge_gap,
        reconnect=reconnect,
        before=before,
        after=after,
        background=background,
        join=join,
        track=track,
        clock=clock,
        zone=tuple(zone or ()),
        insecure=insecure,
        backdrop=backdrop,
        scene=SceneSettings(sensitivity, window, solver, camera, detector),
    )
    if output == STANDARD_OUTPUT and names_a_video(output) and (json or sys.stdout.isatty()):
        raise OptionError(
            "-o - writes a video to standard output, so it needs a pipe, and no --json"
        )
    # Jobs use one BLAS thread, and any others would spin for a tenth of a second as they start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    with loading():
        from slr_video.cli import running

    names = running.gather(inputs or [], files_from, Path(output), recursive=recursive, quiet=quiet)
    outcomes = running.run(
        names, output, options, overwrite=overwrite, jobs=jobs, scheduler=scheduler, quiet=quiet
    )
    return running.show(outcomes, output, options, json=json, quiet=quiet)
