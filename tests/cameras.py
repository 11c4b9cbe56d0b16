"""Cameras on loopback."""

import http.server
import socket
import ssl
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from types import SimpleNamespace

import av
import pytest

# Debian's own Python, which has GStreamer's bindings.
SYSTEM_PYTHON = "/usr/bin/python3"
RTSP_SERVER = """
import sys, gi
gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer as Rtsp
Gst.init(None)
assert all(map(Gst.ElementFactory.find, ("videotestsrc", "x264enc", "rtph264pay")))
server, factory, auth = Rtsp.RTSPServer(), Rtsp.RTSPMediaFactory(), Rtsp.RTSPAuth()
server.set_address("127.0.0.1")
server.set_service(sys.argv[1])
factory.set_launch(
    "( videotestsrc is-live=true pattern=ball ! video/x-raw,format=I420,width=160,height=96,"
    "framerate=25/1 ! x264enc tune=zerolatency key-int-max=10 ! rtph264pay name=pay0 "
    + sys.argv[3] + " )"
)
token, allowed = Rtsp.RTSPToken(), Rtsp.RTSPPermissions()
token.set_string("media.factory.role", "user")
auth.add_basic(Rtsp.RTSPAuth.make_basic("admin", sys.argv[2]), token)
for what in ("access", "construct"):
    allowed.add_permission_for_role("user", "media.factory." + what, True)
factory.set_permissions(allowed)
server.set_auth(auth)
server.get_mount_points().add_factory("/live", factory)
assert server.attach(None)
print("ready", flush=True)
GLib.MainLoop().run()
"""
G711 = "audiotestsrc is-live=true ! audio/x-raw,rate=8000 ! alawenc ! rtppcmapay name=pay1"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@contextmanager
def rtsp_camera(port, password, *, sound=False):
    """Serves /live to the user admin, until the block ends."""
    command = [SYSTEM_PYTHON, "-I", "-c", RTSP_SERVER, str(port), password, G711 * sound]
    try:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError:
        pytest.skip("no system Python to run an RTSP server")
    with process:
        try:
            if not process.stdout.readline():
                pytest.skip("GStreamer's RTSP server is not installed")
            yield process
        finally:
            process.kill()


@contextmanager
def http_camera(answer, certificate=None):
    """`answer(handler)` serves each request. Gives the port."""

    class Handler(http.server.BaseHTTPRequestHandler):
        do_GET = answer

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def send(handler, data, length=None):
    handler.send_response(200)
    if length:
        handler.send_header("Content-Length", str(length))
    handler.end_headers()
    handler.wfile.write(data)


def play(handler, path, *, speed=1.0, passes=1, began=None):
    """Send a file as a camera would: as MPEG-TS, at its own pace. `began` gets the time."""
    handler.send_response(200)
    handler.end_headers()
    sink, start = SimpleNamespace(write=handler.wfile.write), time.time()
    if began is not None:
        began.append(start)
    options = {"flush_packets": "1"}
    with suppress(OSError, av.FFmpegError), av.open(sink, "w", "mpegts", options=options) as target:
        with av.open(str(path)) as source:
            copies = [target.add_stream_from_template(s, opaque=True) for s in source.streams]
            length = source.duration / av.time_base
        for done in range(passes):
            with av.open(str(path)) as source:
                for packet in (p for p in source.demux() if p.size):
                    shift = round(done * length / packet.time_base)
                    packet.pts, packet.dts = packet.pts + shift, packet.dts + shift
                    due = start + float(packet.dts * packet.time_base) / speed
                    time.sleep(max(due - time.time(), 0))
                    packet.stream = copies[packet.stream.index]
                    target.mux(packet)
