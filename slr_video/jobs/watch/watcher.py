"""Watching one camera for ever, through one connection after another."""

import threading
import time
from contextlib import ExitStack, closing
from dataclasses import replace

from slr_video.errors import InputError, LoginRefused, OptionError
from slr_video.jobs.watch.archive import Archive
from slr_video.jobs.watch.lines import Tell
from slr_video.jobs.watch.pacing import Pacer
from slr_video.jobs.watch.session import Session, setup_of
from slr_video.media.reading.addresses import PASSWORD_VARIABLE, private_url
from slr_video.media.reading.connection import Connection, scheme_of
from slr_video.media.reading.feed import Feed
from slr_video.media.reading.source import LazyFrame, Reading
from slr_video.media.reading.streams import PATIENCE
from slr_video.media.writing.spooling import LeadIn
from slr_video.options.units import parse_time
from slr_video.options.watch import Camera
from slr_video.outputs.context.setup import Setup
from slr_video.process import release_freed_memory
from slr_video.scene.background.rolling import RollingModel

# The waits between tries to connect, in seconds, double from the first to the second.
BACK_OFF = 0.5, 4.0
# After this many seconds away, the light may be another, and the background is learnt anew.
FORGET = 120.0
# A connection is given up if its packets make no picture for this many seconds of footage.
UNDECODABLE = 60.0
SILENT, LOST = f"it sent nothing for {PATIENCE:g} s", "the connection was lost"


def address_of(camera: Camera) -> tuple[str, str]:
    """The URL with its password, and its scheme. Raises InputError if it cannot be used."""
    url = private_url(camera.url, camera.password_env or PASSWORD_VARIABLE)
    return url, scheme_of(url)


class Watcher:
    """`run` takes a thread. `stop` is called from another."""

    def __init__(self, camera: Camera, archive: Archive, tell: Tell) -> None:
        self._camera, self._archive, self._tell = camera, archive, tell
        self._pacer = Pacer(parse_time(camera.options.min_duration, "min-duration").value, tell)
        self._stopped = threading.Event()
        # Held while there is a connection, and so perhaps an event to complete.
        self._busy = threading.Lock()
        self._connection: Connection | None = None
        self._is_online: bool | None = None
        self._model: RollingModel | None = None
        self._view: tuple = ()
        self._last_seen = 0.0

    def run(self) -> None:
        """Returns when stopped, or after a line that says why trying again would not help."""
        wait, options = BACK_OFF[0], self._camera.options
        reading = Reading(track=options.track, insecure=options.insecure)
        while True:
            try:
                connection = Connection(*address_of(self._camera), reading, PATIENCE, PATIENCE)
                self._watch(connection)
                if connection.finite and self._is_online and not connection.broke_off:
                    self._tell("stopped", error=None)
                    return
                cause = SILENT if connection.silent else LOST
            except (LoginRefused, OptionError) as error:
                self._tell("stopped", error=str(error))
                return
            except InputError as error:
                cause = str(error)
            if self._stopped.is_set():
                return
            wait = BACK_OFF[0] if self._is_online else min(2 * wait, BACK_OFF[1])
            if self._is_online is not False:
                self._is_online = False
                self._tell("offline", error=cause)
            release_freed_memory()
            if self._stopped.wait(wait):
                return

    def stop(self) -> None:
        """Returns once the open events are in the archive. A try to connect is left hanging."""
        self._stopped.set()
        if connection := self._connection:
            connection.interrupt()
        self._busy.acquire()

    def _watch(self, connection: Connection) -> None:
        with self._busy, closing(connection), ExitStack() as stack:
            self._connection = connection
            if self._stopped.is_set():
                return
            stack.callback(setattr, self, "_connection", None)
            feed, lead_in, session = Feed(connection), LeadIn(), None
            last_picture = 0.0
            for stamped in feed:
                lead_in.add(stamped)
                if session:
                    session.recorder.add_packet(stamped)
                if stamped.is_sound:
                    continue
                if stamped.decoded - last_picture > UNDECODABLE:
                    raise InputError("it sends video that cannot be decoded")
                if not self._pacer.decodes(feed.lag, stamped.decoded, is_key=stamped.is_key):
                    continue
                for frame in feed.decode(stamped):
                    if session is None:
                        session = self._begin(feed, lead_in, frame)
                        stack.callback(session.close)
                    if self._pacer.analyses(feed.lag, frame.seconds):
                        session.add(frame)
                    self._last_seen, last_picture = time.monotonic(), stamped.decoded

    def _begin(self, feed: Feed, lead_in: LeadIn, first: LazyFrame) -> Session:
        format = feed.connection.format
        analysed = replace(format, rate=format.rate / self._pacer.stride(float(1 / format.rate)))
        setup = setup_of(self._camera.options, self._archive.folder, analysed, first)
        session = Session(setup, self._model_for(setup), feed, self._archive, self._tell, lead_in)
        self._is_online = True
        self._tell("online", width=setup.shape[1], height=setup.shape[0])
        return session

    def _model_for(self, setup: Setup) -> RollingModel:
        """The one from before a short drop-out, so that whoever has come meanwhile is seen."""
        view = setup.shape, setup.frame_bytes
        if self._model is None or view != self._view or time.monotonic() - self._last_seen > FORGET:
            self._model = RollingModel(setup.options.scene, setup.hints, repeatable=False)
            self._view = view
        return self._model
