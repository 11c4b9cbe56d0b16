"""URLs of cameras: what may be shown of them, and what is sent. Free of heavy imports.

What cannot be parsed is not shown, since any part of it might be a password.
"""

import hashlib
import os
import re
from typing import NamedTuple
from urllib.parse import quote

from slr_video.errors import InputError

# Holds a password, so that it is not in the list of processes.
PASSWORD_VARIABLE = "SLR_VIDEO_PASSWORD"
PLACEHOLDER = "{password}"
HIDDEN = "***"
MALFORMED = (
    "the URL is malformed, and is not shown since it may hold a password; "
    "write SCHEME://USER:PASSWORD@HOST:PORT/PATH, with no space or line break"
)

_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]+://"
_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::[0-9]{1,5})?(?=[/?#]|\Z)"
# A host that cannot be a user's name, or the middle of a password.
_NUMERIC_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|localhost|[0-9]+(?:\.[0-9]+){3})(?::[0-9]+)?(?=[/?#]|\Z)"
_SECRET = r"pass|pwd|pws|psw|pw|secret|token|auth|key|sig|cred|session|expires"
_SECRET_FIELD = rf"(?<![a-z])[a-z]*(?:{_SECRET})[a-z]*[=:]"
# The start of a path or query whose fields may hold an @ of their own.
_FIELDS = re.compile(
    rf"{_NUMERIC_HOST}[^@]*\w=|{_HOST}[^@]*?(?:{_SECRET_FIELD}|(?:user|login|mail|[?&]p)[a-z]*=)"
    r"|[\w-]+\.[\w.-]+(?::[0-9]+)?/(?:[^@]*/)?(?=@)|[\w-]+\.[\w.-]+(?::[0-9]+)?/[^@]*\?\w+=",
    re.IGNORECASE,
)
# In a path, a password runs up to the next of a recorder's own fields, and may hold anything.
_IN_PATH = re.compile(
    rf"({_SECRET_FIELD})(.*?)"
    r"(?=([_&;/?](?:channel|stream|user|subtype|chn|ch)[a-z]*=|\.sdp(?:\?|\Z))|\Z)",
    re.IGNORECASE | re.DOTALL,
)
# A path's segment is shown only if it is made of these words and a few digits: any other text
# might be a token.
_PLAIN_WORDS = (
    "live|stream|streaming|streams|video|videos|media|cam|camera|cameras|channel|channels|chn|ch"
    "|main|sub|subtype|extra|high|medium|low|hd|sd|preview|playback|profile|track|tracks|unicast"
    "|multicast|realmonitor|onvif|isapi|axis|amp|cgi|bin|api|av|h|hevc|mpeg|mjpg|mjpeg|jpg|mp|ts"
    "|mkv|flv|hls|m3u|sdp|smp|rtsp|http|index|playlist|default|feed|action|user|admin|password"
    "|passwd|pass|pwd|token|key|front|back|rear|side|door|doorbell|gate|porch|yard|garden|garage"
    "|drive|driveway"
)
_PLAIN_SEGMENT = re.compile(
    rf"(?>~[0-9a-f]{{4}}|(?:{'|'.join(sorted(_PLAIN_WORDS.split('|'), key=len, reverse=True))})"
    r"|[0-9]|[-_.=&;])*",
    re.IGNORECASE,
)
_MOST_DIGITS = 4


class _Url(NamedTuple):
    scheme: str
    credentials: str | None
    rest: str


def is_url(name: str) -> bool:
    return re.match(_SCHEME, name) is not None


def _parsed(url: str) -> _Url | None:
    """None if it is malformed. A password may hold / ? # and @, so it ends at the last @."""
    scheme, _, rest = url.partition("://")
    authority, start = re.split("[/?#]", rest)[0], 0
    if re.search("[:@]", authority) and not re.match(_NUMERIC_HOST, rest):
        while "@" in rest[start:] and not _FIELDS.match(rest, start):
            start = rest.index("@", start) + 1
    credentials, rest = rest[: start - 1] if start else None, rest[start:]
    path = _IN_PATH.sub("", rest).partition("?")[0]
    # A slash in the wrong place can leave the user and password in what looks like a path.
    misplaced = re.search(r"/[^=]*:[^=]*@|\A[\w-]+/[^=]*@[^/]*[:/]", path)
    # After a faulty host, a field's password can make the rest look like a user's.
    misplaced = misplaced or re.search(f"(?is)[/?].*{_SECRET_FIELD}", credentials or "")
    return _Url(scheme, credentials, rest) if re.match(_HOST, rest) and not misplaced else None


def _hashed(text: str) -> str:
    if re.fullmatch("~[0-9a-f]{4}", text):
        return text
    return "~" + hashlib.sha256(os.fsencode(text)).hexdigest()[:4]


def _without_password(field: re.Match[str]) -> str:
    """What follows a password may name the camera or be more of the password, so it is hashed."""
    key, value, known_field_follows = field.groups()
    more = re.search(r"[_&;/?](?=[a-z]{2}\w*=|~[0-9a-f]{4}\Z)", value, re.IGNORECASE)
    more = more or (None if known_field_follows else re.search("[&;/]", value))
    return f"{key}/{_hashed(value[more.end() :])}" if more and value[more.end() :] else key


def _public_segment(segment: str) -> str:
    without_names = re.sub(r"(?i)~[0-9a-f]{4}|26[45]|mp4|m3u8", "", segment)
    is_plain = _PLAIN_SEGMENT.fullmatch(segment)
    if is_plain and sum(map(str.isdigit, without_names)) <= _MOST_DIGITS:
        return segment
    return _hashed(segment)


def _public_query(query: str) -> str:
    """The fields that tell one camera from another. Text might be a secret, and is hashed."""
    fields, after_secret = [], False
    for field in query.split("&"):
        key, equals, value = field.partition("=")
        after_secret = (after_secret and not equals) or bool(
            re.search(f"{_SECRET}|^p$", key, re.IGNORECASE)
        )
        if field and not after_secret:
            plain = re.fullmatch("[0-9]{1,4}|~[0-9a-f]{4}", value if equals else key)
            fields.append(field if plain else key * bool(equals) + equals + _hashed(field))
    return "&".join(fields)


def is_mistyped_url(name: str) -> bool:
    """Whether it names no file, and may hold a password although it is no URL."""
    if is_url(name) or os.path.lexists(name):
        return False
    text = re.sub(r"\A[A-Za-z]:[\\/]", "", name)
    credentials = r":.*@|(?:rtsp|rtmp|http)s?\W.*@"
    # Its path may be a token.
    address = r"(?:rtsp|rtmp|http)s?(?::|[/\\]{2})|\A\W*(?:[\w-]+\.[\w.-]+|[a-z][\w-]*):\d+/"
    return bool(
        re.search(f"{credentials}|{address}|[/?&_;]{_SECRET_FIELD}", text, re.I | re.DOTALL)
    )


def public_name(name: str) -> str:
    """The input as it may be shown. A URL loses its passwords and its tokens."""
    if not is_url(name):
        return HIDDEN if is_mistyped_url(name) else name
    if (url := _parsed(name)) is None:
        return f"{name.partition('://')[0]}://{HIDDEN}"
    host = re.split("[/?#]", url.rest)[0]
    rest = url.rest[len(host) :]
    secret = _IN_PATH.search(rest)
    if secret and "?" not in rest[: secret.start()]:
        rest = _IN_PATH.sub(_without_password, rest)
    path, _, query = rest.partition("?")
    path, query = "/".join(map(_public_segment, path.split("/"))), _public_query(query)
    return f"{url.scheme}://{host}{path}{'?' * bool(query)}{query}"


def private_url(name: str, variable: str = PASSWORD_VARIABLE) -> str:
    """The URL as FFmpeg needs it, with the password escaped, or taken from the environment."""
    given = os.environ.get(variable)
    if PLACEHOLDER in name and given is None:
        raise InputError(f"the URL holds {PLACEHOLDER}, but {variable} is not set")
    if (url := _parsed(name)) is None or re.search(r"[\r\n]", url.rest):
        raise InputError(MALFORMED)
    scheme, rest = url.scheme.lower(), url.rest.replace(PLACEHOLDER, quote(given or "", safe=""))
    if url.credentials is None:
        return f"{scheme}://{rest}"
    user, colon, password = url.credentials.partition(":")
    if given is not None and (not colon or password == PLACEHOLDER):
        password = quote(given, safe="")
    return f"{scheme}://{quote(user, safe='%')}:{quote(password, safe='%')}@{rest}"
