"""Imports point one way: cli -> jobs -> outputs -> scene -> solver, and outputs -> media."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

from slr_video.outputs.table import OUTPUTS
from slr_video.outputs.writers.stages import FrameOutput, ResultOutput, writers_of

PACKAGE = Path(__file__).parents[1] / "slr_video"
MAY_IMPORT = {
    "solver": set(),
    "scene": {"solver"},
    "media": set(),
    "options": {"media.reading.text", "scene.settings", "solver.settings"},
    "outputs": {"options", "scene", "media"},
    "jobs": {"outputs", "options", "scene", "solver", "media"},
    "cli": {
        *("jobs", "options", "outputs.table", "outputs.context.recording"),
        *("media.reading.addresses", "scene.settings", "solver.settings"),
    },
}
LIBRARIES = {
    "solver": {"numpy"},
    "scene": {"numpy", "cv2", "onnxruntime", "lap", "onnx", "safetensors", "huggingface_hub"},
    "media": {
        "numpy",
        "scipy",
        "cv2",
        "av",
        "tifffile",
        "imagecodecs",
        "imagesize",
        "PIL",
        "charset_normalizer",
    },
    "options": set(),
    "outputs": {"numpy", "cv2", "av", "jinja2"},
    "jobs": {"numpy", "cv2", "portalocker", "threadpoolctl", "distributed", "psutil"},
    "cli": {"typer", "rich", "tqdm"},
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def imports(room):
    return [name for path in (PACKAGE / room).rglob("*.py") for name in imports_of(path)]


@pytest.mark.parametrize("room", MAY_IMPORT)
def test_a_room_imports_only_what_lies_below_it(room):
    names = list(imports(room))
    assert names
    for name in names:
        top, *rest = name.split(".")
        if top != "slr_video":
            assert top in sys.stdlib_module_names | LIBRARIES[room], name
        elif rest[0] in MAY_IMPORT and rest[0] != room:
            assert {".".join(rest[:depth]) for depth in (1, 2, 3)} & MAY_IMPORT[room], name


SUB_ROOMS = {
    "scene": ["weights", "camera", "outliers", "background", "foreground", "objects", "labels"]
}


@pytest.mark.parametrize("room", SUB_ROOMS)
def test_sub_rooms_import_only_from_earlier_ones(room):
    order = SUB_ROOMS[room]
    for place, name in enumerate(order):
        used = {full.split(".")[2] for full in imports(f"{room}/{name}") if f".{room}." in full}
        assert used <= {*order[: place + 1], "settings"}, name


def test_no_modules_or_packages_import_each_other():
    """A package counts as one, among the modules and packages beside it."""
    graph = {}
    for path in PACKAGE.glob("*/**/*.py"):
        own = path.relative_to(PACKAGE).with_suffix("").parts
        for name in imports_of(path):
            top, *other = name.split(".")
            depth = next((i for i, (a, b) in enumerate(zip(own, other, strict=False)) if a != b), 0)
            if top == "slr_video" and own[depth] != "__init__":
                graph.setdefault(own[: depth + 1], set()).add(tuple(other[: depth + 1]))
    order = list(TopologicalSorter(graph).static_order())
    assert order.index(("jobs", "analysis")) < order.index(("jobs", "batch"))


def test_outputs_has_one_module_for_each_name_and_the_table():
    modules = {path.stem for path in (PACKAGE / "outputs").glob("[a-z]*.py")}
    assert modules == {"table", *(name.replace("-", "_") for name in OUTPUTS)}
    kinds = [writers_of(tuple(OUTPUTS), kind).keys() for kind in (FrameOutput, ResultOutput)]
    assert kinds[0] ^ kinds[1] == OUTPUTS.keys()


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_help_loads_no_heavy_library():
    code = "from slr_video.cli.main import run; run(['--help']); run(['separate', '--help'])"
    assert not loaded_by(code) & {"cv2", "scipy", "numpy", "av"}


def test_the_solver_needs_no_video_library():
    assert not loaded_by("import slr_video; slr_video.decompose([[1, 2]])") & {"cv2", "av"}
