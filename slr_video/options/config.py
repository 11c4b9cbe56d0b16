"""Settings from a TOML file whose keys are the long flags."""

import difflib
import os
import re
import tomllib
import unicodedata
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from slr_video.errors import InputError, OptionError
from slr_video.media.reading.text import decode_text
from slr_video.options.separate import OPTIONS, Options
from slr_video.options.units import parse_zone

KEYS = [name for name in OPTIONS if name != "config"]
TYPES = get_type_hints(Options)


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The file's values, under the Python names of the flags."""
    return checked_values(os.fspath(path), read_toml(path), KEYS)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    name = os.fspath(path)
    try:
        text = decode_text(Path(path).read_bytes())
        return tomllib.loads(re.sub("\r+\n?", "\n", text))
    except OSError as error:
        raise OptionError(f"{name}: {error.strerror}") from error
    except InputError as error:
        raise OptionError(f"{name}: {error}") from error
    except tomllib.TOMLDecodeError as error:
        hint = "; put a Windows path in 'single quotes'" if "\\" in text else ""
        if odd := re.search("[\u00a0\u2018\u2019\u201c\u201d]", text):
            hint = f"; retype each {unicodedata.name(odd[0]).lower()} as a plain space or quote"
        raise OptionError(f"{name}: not valid TOML: {error}{hint}") from error


def checked_values(
    place: str, table: dict[str, Any], options: Collection[str], texts: Collection[str] = ()
) -> dict[str, Any]:
    """Its keys may be these `options`, or these of plain `texts`. Errors name its `place`."""
    values, known = {}, [*options, *texts]
    for key, value in table.items():
        if (flag := key.lstrip("-").replace("-", "_")) not in known:
            nearest = difflib.get_close_matches(flag.lower(), known, 1, 0)[0].replace("_", "-")
            raise OptionError(f"{place}: there is no key {key!r}; the nearest is {nearest!r}")
        if flag in texts:
            if not isinstance(value, str):
                raise OptionError(f"{place}: {key} takes a text in quotes")
            values[flag] = value
        else:
            checked = _checked(f"{place}: {key}", flag, _zones(value) if flag == "zone" else value)
            values[flag] = _expanded(checked) if OPTIONS[flag].is_path else checked
    return values


def _zones(value: Any) -> list[str]:
    """From a table of names and regions, or from one or more texts NAME=REGION."""
    if not isinstance(value, dict):
        value = [parse_zone(str(text)) for text in (value if isinstance(value, list) else [value])]
    pairs = value.items() if isinstance(value, dict) else value
    return [f"{name}={_expanded(_joined(region))}" for name, region in pairs]


def _joined(item: Any) -> str:
    return ",".join(map(str, item)) if isinstance(item, list) else str(item)


def _expanded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_expanded, value))
    return os.path.expanduser(value) if isinstance(value, str) else value


def _checked(label: str, flag: str, value: Any) -> Any:
    kind = TYPES[flag]
    is_switch, is_number = kind is bool, bool({int, float} & {kind, *get_args(kind)})
    if is_switch != isinstance(value, bool):
        raise OptionError(f"{label} takes {'true or false' if is_switch else 'a value'}")
    if is_number and not isinstance(value, int | float):
        raise OptionError(f"{label} takes a number, without quotes")
    if get_origin(kind) is tuple:
        items = value if isinstance(value, list) else [value]
        items = [items] if items and all(isinstance(item, int) for item in items) else items
        return list(map(_joined, items))
    if isinstance(value, list | dict):
        raise OptionError(f"{label} takes one value")
    # TOML reads an unquoted 00:01:30 as a time of day.
    return value if isinstance(value, int | float | str) else str(value)
