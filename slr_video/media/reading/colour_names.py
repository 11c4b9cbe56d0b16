"""A colour that the user typed."""

import re


def named_colour(text: str) -> tuple[int, int, int] | None:
    """The BGR of a colour as CSS writes it, or as R,G,B. Green is that of a green screen."""
    from PIL import ImageColor

    text = text.strip().lower()
    if text == "green":
        text = "lime"
    elif re.fullmatch("[0-9, ]+,[0-9 ]+", text):
        text = f"rgb({text})"
    elif re.fullmatch("[0-9a-f]{6}", text):
        text = f"#{text}"
    try:
        red, green, blue, *_ = ImageColor.getrgb(text)
    except ValueError:
        return None
    return (blue, green, red) if max(red, green, blue) <= 255 else None
