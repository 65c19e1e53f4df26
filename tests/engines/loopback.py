"""Stand-in servers on loopback, and the guard that keeps every test there."""

import gzip
import ipaddress
import json
import os
import socket
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest import mock
from urllib.parse import parse_qsl, unquote, urlsplit


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


def require_loopback(host):
    # Not an OSError, which a driver would swallow or try again.
    assert host is None or is_loopback(host), f"A test tried to reach {host}"


@contextmanager
def confined():
    """Refuse to look up, or connect to, any other address."""
    look_up, connect = socket.getaddrinfo, socket.socket.connect

    def guarded_look_up(host, *rest, **named):
        require_loopback(host)
        return look_up(host, *rest, **named)

    def guarded_connect(self, address):
        if isinstance(address, tuple):  # the others are socket files
            require_loopback(address[0])
        return connect(self, address)

    quiet = {"SNOWFLAKE_DISABLE_PLATFORM_DETECTION": "true", "NO_GCE_CHECK": "true"}
    with (
        mock.patch.dict(os.environ, quiet | {"NO_PROXY": "*", "no_proxy": "*"}),
        mock.patch.object(socket, "getaddrinfo", guarded_look_up),
        mock.patch.object(socket.socket, "connect", guarded_connect),
    ):
        yield


@dataclass
class Request:
    method: str
    path: str
    query: dict
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class StandIn:
    """A server for a real driver. `answer` returns a status, a body and any headers."""

    def __init__(self):
        self.requests, self.one_at_a_time = [], threading.RLock()

    def answer(self, request):
        raise NotImplementedError

    def starting(self, sql):
        """Called before each statement. A test replaces it to act at that moment."""

    @contextmanager
    def serving(self):
        with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
            server.stand_in, self.port = self, server.server_port
            # A thread that has run an engine's code aborts the process if it outlives Python.
            server.daemon_threads, server.sockets = False, []
            threading.Thread(target=server.serve_forever, daemon=True).start()
            try:
                yield
            finally:
                server.shutdown()
                for each in server.sockets:
                    with suppress(OSError):
                        each.shutdown(socket.SHUT_RDWR)


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self):
        self.server.sockets.append(self.connection)
        with suppress(ConnectionError):  # the driver was interrupted
            super().handle()

    def _serve(self):
        url, body = urlsplit(self.path), self.rfile.read(int(self.headers["Content-Length"] or 0))
        body = gzip.decompress(body) if self.headers["Content-Encoding"] == "gzip" else body
        query = dict(parse_qsl(url.query))
        request = Request(self.command, unquote(url.path), query, self.headers, body)
        self.server.stand_in.requests.append(request)
        try:
            status, content, *headers = self.server.stand_in.answer(request)
        except Exception as error:  # a dropped connection would be tried again for minutes
            status, content, headers = 400, f"The stand-in failed: {error!r}".encode(), []
        content = content if isinstance(content, bytes) else json.dumps(content).encode()
        self.send_response(status)
        for header in [("Content-Length", len(content)), *headers]:
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(content)

    do_GET = do_POST = _serve

    def log_message(self, *_):
        pass
