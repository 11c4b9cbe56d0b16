"""`panorama.png`: each window leaves its canvases, and they are joined at the end."""

import shutil

from slr_video.jobs.results.folder import PIECES
from slr_video.jobs.video.outputs import FILES, Setup
from slr_video.media.images import encode_image, read_image
from slr_video.media.names import visible
from slr_video.scene.background.moving import canvas_pictures
from slr_video.scene.background.windows import Window
from slr_video.scene.camera.mosaic import mosaic

VISTAS = f"{PIECES}/canvas_models"
# The most pictures that are joined, evenly spread over the input.
MOST_PICTURES = 48


def leave_vistas(window: Window, setup: Setup) -> None:
    if window.moving and "panorama" in setup.options.write:
        (folder := setup.folder / VISTAS).mkdir(parents=True, exist_ok=True)
        for number, picture in enumerate(canvas_pictures(window.moving)):
            (folder / f"{window.first}-{number}.png").write_bytes(encode_image(picture))


def write_panorama(setup: Setup) -> list[str]:
    """That of a fixed camera is its plate. Returns warnings."""
    folder, path = setup.folder / VISTAS, setup.folder / FILES["panorama"]
    files = visible(folder) if folder.exists() else []
    pictures = map(read_image, files[:: len(files) // MOST_PICTURES + 1])
    whole, left_out = mosaic(picture for picture in pictures if picture is not None)
    if whole is None:
        shutil.copyfile(setup.folder / FILES["plate"], path)
    else:
        path.write_bytes(encode_image(whole))
    return [f"the panorama leaves out {left_out} views that do not overlap it"] * bool(left_out)
