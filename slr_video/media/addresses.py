"""URLs of cameras: what may be shown of them, and what is sent. Free of heavy imports."""

import hashlib
import os
import re
from urllib.parse import quote

from slr_video.errors import InputError

# Holds a password, so that it is not in the list of processes.
PASSWORD_VARIABLE = "SLR_VIDEO_PASSWORD"
PLACEHOLDER = "{password}"

_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]+://"
_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::[0-9]+)?(?=[/?#]|$)"
# A name that cannot be a user's, with a port that cannot be the start of a password.
_PLAIN_HOST = r"(?:\[[0-9A-Fa-f:.]+\]|localhost|[\w-]+\.[\w.-]+):[0-9]+(?=[/?#]|$)"
_SECRET = r"pass|pwd|pws|psw|pw|secret|token|auth|key|sig|cred|session|expires"
# In a path, a password runs up to the next of a recorder's own fields, and may hold anything.
_IN_PATH = re.compile(
    rf"((?<![a-z])(?:[a-z]*(?:{_SECRET})[a-z]*)[=:]).*?"
    r"(?=[_&;/](?:channel|stream|user|subtype|chn|ch)[a-z]*=|\.sdp(?:\?|$)|$)",
    re.IGNORECASE | re.DOTALL,
)


def is_url(name: str) -> bool:
    return re.match(_SCHEME, name) is not None


def _split(url: str) -> tuple[str, str | None, str]:
    """The scheme, the user and password if any, and the rest. A password may hold / ? # and @."""
    scheme, _, rest = url.partition("://")
    authority = re.split("[/?#]", rest)[0]
    if "@" in authority or (":" in authority and not re.match(_PLAIN_HOST, rest)):
        ends = [m.start() for m in re.finditer(f"@(?={_HOST})", rest)]
        # An @ in a path or a query belongs to a field there.
        ends = [end for end in ends if not re.search(r"@.*[/?&_]\w+=", rest[:end])]
        if ends:
            return scheme, rest[: ends[-1]], rest[ends[-1] + 1 :]
    return scheme, None, rest


def _public_query(query: str) -> str:
    """The fields that tell one camera from another. Text might be a secret, and is hashed."""
    fields, after_secret = [], False
    for field in query.split("&"):
        key, equals, value = field.partition("=")
        after_secret = (after_secret and not equals) or bool(
            re.search(f"{_SECRET}|^p$", key, re.IGNORECASE)
        )
        if field and not after_secret:
            hidden = "~" + hashlib.sha256(os.fsencode(field)).hexdigest()[:4]
            plain = re.fullmatch("[0-9]{1,4}|~[0-9a-f]{4}", value if equals else key)
            fields.append(field if plain else f"{key}={hidden}" if equals else hidden)
    return "&".join(fields)


def public_name(name: str) -> str:
    """The input as it may be shown. A URL loses its passwords, and does not depend on them."""
    if not (found := re.search(_SCHEME, name)):
        return name
    scheme, _, rest = _split(name[found.start() :])
    secret = _IN_PATH.search(rest)
    if secret and "?" not in rest[: secret.start()]:
        rest = _IN_PATH.sub(r"\1", rest)
    path, _, query = rest.partition("?")
    query = _public_query(query)
    return f"{name[: found.start()]}{scheme}://{path}{'?' * bool(query)}{query}"


def private_url(url: str) -> str:
    """The URL as FFmpeg needs it, with the password escaped, or taken from the environment."""
    given = os.environ.get(PASSWORD_VARIABLE)
    if PLACEHOLDER in url and given is None:
        raise InputError(f"the URL holds {PLACEHOLDER}, but {PASSWORD_VARIABLE} is not set")
    scheme, credentials, rest = _split(url)
    rest = rest.replace(PLACEHOLDER, quote(given or "", safe=""))
    if credentials is None:
        return f"{scheme.lower()}://{rest}"
    user, colon, password = credentials.partition(":")
    if given is not None and (not colon or password == PLACEHOLDER):
        password = quote(given, safe="")
    return f"{scheme.lower()}://{quote(user, safe='%')}:{quote(password, safe='%')}@{rest}"
