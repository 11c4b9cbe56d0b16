"""Reading HTTP with Python's own client, since FFmpeg's does not say when chunks break off."""

import http.client
import ssl
import urllib.request
from contextlib import suppress
from email.message import Message
from typing import Any
from urllib.parse import unquote, urlsplit

from slr_video.errors import LoginRefused
from slr_video.media.reading.container import PLAYLIST_MARKS

UNAUTHORIZED = "the user name or password is wrong or missing (401)"
FORBIDDEN = "access is forbidden to this user (403)"


class Body:
    """A response as a file for FFmpeg. `error` is what ended it early, if anything did.

    It is `complete` once its last chunk has come, by which the server says that there is no more.
    """

    def __init__(self, response: http.client.HTTPResponse) -> None:
        self._response = response
        self.has_length = response.length is not None
        self.multipart = response.headers.get_content_maintype() == "multipart"
        self.error: Exception | None = None
        self.complete = False

    def read(self, size: int) -> bytes:
        try:
            data = b"" if self.error else self._response.read1(size)
            if not data and self._response.length:
                raise http.client.IncompleteRead(data)
            self.complete = not data and not self.error and self._response.chunked
        except (OSError, ValueError, http.client.HTTPException) as error:
            data, self.error = b"", self.error or error
        return data

    def close(self) -> None:
        self._response.close()


class _OneLogin(urllib.request.BaseHandler):
    """Ends the exchange at the first refusal. Python's own handlers try five times more."""

    handler_order = 100

    def __init__(self) -> None:
        self._may_renew = True

    def http_error_401(self, request: urllib.request.Request, *response: Any) -> None:
        headers: Message = response[-1]
        if not request.has_header("Authorization"):
            return
        # A stale nonce says that the password was right.
        challenge = headers.get("WWW-Authenticate", "").lower().replace('"', "")
        if "stale=true" not in challenge or not self._may_renew:
            raise LoginRefused(UNAUTHORIZED)
        self._may_renew = False

    def http_error_403(self, *_: Any) -> None:
        raise LoginRefused(FORBIDDEN)


def open_body(url: str, timeout: float, *, insecure: bool) -> Body | None:
    """None for what FFmpeg must fetch itself: a file that can be sought, a playlist, a failure.

    Raises TimeoutError and LoginRefused, which would only come again.
    """
    try:
        response = _response(url, timeout, insecure)
    except LoginRefused:
        raise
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


def _response(url: str, timeout: float, insecure: bool) -> http.client.HTTPResponse:
    parts = urlsplit(url)
    bare = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
    request = urllib.request.Request(bare, headers={"Range": "bytes=0-", "User-Agent": "slr-video"})
    user, password = unquote(parts.username or ""), unquote(parts.password or "")
    passwords = urllib.request.HTTPPasswordMgrWithDefaultRealm()
    passwords.add_password(None, f"{parts.scheme}://{request.host}/", user, password)
    handlers: list[urllib.request.BaseHandler] = [_OneLogin()]
    if user:
        handlers.append(urllib.request.HTTPDigestAuthHandler(passwords))
        handlers.append(urllib.request.HTTPBasicAuthHandler(passwords))
    if insecure:
        context = ssl.create_default_context()
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        handlers.append(urllib.request.HTTPSHandler(context=context))
    opener = urllib.request.build_opener(*handlers)
    response: http.client.HTTPResponse = opener.open(request, timeout=timeout)
    return response
