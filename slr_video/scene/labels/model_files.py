"""Finding the detector's weights: on the Hugging Face hub, in its cache, or where the user says."""

import hashlib
import logging
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from slr_video.errors import OptionError, SlrVideoError

REPOSITORY, FILE = "facebook/detr-resnet-50", "model.safetensors"
REVISION = "1d5f47bd3bdd2c4bbfa585418ffe6da5028b4c0b"
# A changed byte would still load, and give wrong labels in silence.
SHA256 = "830f5e2eeaada8c8c8281779dcc8ab12833972eb8514ed0a35be6c1d4420ad81"
LIBRARIES = ("huggingface_hub", "onnx", "safetensors")


@cache
def weights_path(given: str | None, *, quiet: bool = True) -> Path:
    """`given` is the file, or a folder that has it. Without it, the first call downloads them."""
    if not all(map(find_spec, LIBRARIES)):
        raise OptionError(
            "--labels needs the labels extra (slr-video[labels]): "
            "run pip install '.[labels]' in a clone"
        )
    path = _from_hub(quiet) if given is None else Path(given)
    path = path / FILE if path.is_dir() else path
    try:
        with path.open("rb") as file:
            is_right = hashlib.file_digest(file, "sha256").hexdigest() == SHA256
    except OSError as error:
        raise OptionError(f"label-model {path}: {error.strerror}") from error
    if not is_right and given is None:
        raise SlrVideoError(f"the label model is damaged; delete {path.resolve()} and try again")
    if not is_right:
        raise OptionError(f"label-model {path} is damaged, or is not {FILE} of {REPOSITORY}")
    return path


def _from_hub(quiet: bool) -> Path:
    from huggingface_hub import hf_hub_download, try_to_load_from_cache, utils

    if isinstance(cached := try_to_load_from_cache(REPOSITORY, FILE, revision=REVISION), str):
        return Path(cached)
    logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
    if quiet:
        utils.disable_progress_bars()
    try:
        return Path(hf_hub_download(REPOSITORY, FILE, revision=REVISION))
    except Exception as error:
        # Its errors are of several families, which differ from one version to the next.
        cause = getattr(error, "strerror", None) or "the Hugging Face hub cannot be reached"
        raise SlrVideoError(
            f"the label model could not be downloaded ({cause}); fetch {FILE} of {REPOSITORY} "
            "on another machine, and give it with --label-model"
        ) from error
