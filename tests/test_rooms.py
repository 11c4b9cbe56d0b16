"""Imports point one way: cli -> jobs -> scene -> solver, and jobs -> media."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "slr_video"
MAY_IMPORT = {
    "solver": set(),
    "scene": {"solver"},
    "media": set(),
    "jobs": {"scene", "solver", "media"},
    "cli": {"jobs", "media.reading.addresses", "scene.settings", "solver.settings"},
}
LIBRARIES = {
    "solver": {"numpy"},
    "scene": {"numpy", "cv2", "onnxruntime"},
    "media": {"numpy", "scipy", "cv2", "av", "tifffile", "imagecodecs", "imagesize"},
    "jobs": {"numpy", "cv2", "portalocker", "av", "jinja2", "threadpoolctl", "distributed"},
    "cli": {"typer", "rich", "tqdm"},
}


def imports(room):
    for path in (PACKAGE / room).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{path} has a relative import"
                yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("room", MAY_IMPORT)
def test_a_room_imports_only_what_lies_below_it(room):
    names = list(imports(room))
    assert names
    for name in names:
        top, *rest = name.split(".")
        if top != "slr_video":
            assert top in sys.stdlib_module_names | LIBRARIES[room], name
        elif rest[0] in MAY_IMPORT and rest[0] != room:
            assert {rest[0], ".".join(rest[:2])} & MAY_IMPORT[room], name


SUB_ROOMS = {"scene": ["camera", "outliers", "background", "foreground", "objects", "pictures"]}


@pytest.mark.parametrize("room", SUB_ROOMS)
def test_sub_rooms_import_only_from_earlier_ones(room):
    order = SUB_ROOMS[room]
    for place, name in enumerate(order):
        used = {full.split(".")[2] for full in imports(f"{room}/{name}") if f".{room}." in full}
        assert used <= {*order[: place + 1], "settings"}, name


def loaded_by(code):
    command = [sys.executable, "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_help_loads_no_heavy_library():
    code = "from slr_video.cli.main import run; run(['--help']); run(['separate', '--help'])"
    assert not loaded_by(code) & {"cv2", "scipy", "numpy", "av"}


def test_the_solver_needs_no_video_library():
    assert not loaded_by("import slr_video; slr_video.decompose([[1, 2]])") & {"cv2", "av"}
