"""Reading HTTP with Python's own client, since FFmpeg's does not say when chunks break off."""

import http.client
import urllib.request
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from slr_video.media.reading.container import PLAYLIST_MARKS


class Body:
    """A response as a file for FFmpeg. `error` is what ended it early, if anything did."""

    def __init__(self, response: http.client.HTTPResponse) -> None:
        self._response = response
        self.has_length = response.length is not None
        self.multipart = response.headers.get_content_maintype() == "multipart"
        self.error: Exception | None = None

    def read(self, size: int) -> bytes:
        try:
            data = b"" if self.error else self._response.read1(size)
            if not data and self._response.length:
                raise http.client.IncompleteRead(data)
        except (OSError, ValueError, http.client.HTTPException) as error:
            data, self.error = b"", self.error or error
        return data

    def close(self) -> None:
        self._response.close()


def open_body(url: str, timeout: float) -> Body | None:
    """None for what FFmpeg must fetch itself: a file that can be sought, a playlist, a refusal.

    Raises TimeoutError, which would only come again.
    """
    try:
        response = _response(url, timeout)
    except (OSError, ValueError, http.client.HTTPException) as error:
        if isinstance(getattr(error, "reason", error), TimeoutError):
            raise TimeoutError from None
        return None
    with suppress(OSError, http.client.HTTPException):
        head = response.peek(1024)
        playlist = b"\0" not in head and any(mark in head for mark in PLAYLIST_MARKS)
        ranges = response.status == 206 or response.headers["Accept-Ranges"] == "bytes"
        if not playlist and not (ranges and response.length):
            return Body(response)
    response.close()
    return None


def _response(url: str, timeout: float) -> http.client.HTTPResponse:
    parts = urlsplit(url)
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    request = urllib.request.Request(bare, headers={"Range": "bytes=0-", "User-Agent": "slr-video"})
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, f"{parts.scheme}://{request.host}/", user, password)
    handlers = urllib.request.HTTPDigestAuthHandler, urllib.request.HTTPBasicAuthHandler
    opener = urllib.request.build_opener(*(handler(passwords) for handler in handlers if user))
    response: http.client.HTTPResponse = opener.open(request, timeout=timeout)
    return response
