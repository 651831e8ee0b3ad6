"""Serve one session to a browser on this machine.

Other programs and other web pages can reach a loopback port too. So every address starts with a random token, and a
request is refused if it names another host, as after DNS rebinding, or comes from another origin.
"""

import json
import secrets
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from inspect import signature
from socketserver import TCPServer
from typing import Any
from urllib.parse import parse_qsl

from beatprint.cli.messages import EXPECTED_ERRORS, describe_error
from beatprint.cli.review.session import Session
from beatprint.core.errors import BeatprintError
from beatprint.runtime.progress import print_status

LOOPBACK = "127.0.0.1"
_TOKEN_BYTES = 24
_MOST_BODY_BYTES = 4096
_TIMEOUT_S = 30
_JSON = "application/json"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class ReviewServer(ThreadingHTTPServer):
    """It listens from when it is made; `serve_forever` answers."""

    def __init__(self, session: Session, port: int = 0) -> None:
        self.session = session
        self.token = secrets.token_urlsafe(_TOKEN_BYTES)
        try:
            super().__init__((LOOPBACK, port), _Handler)
        except OSError as error:
            raise BeatprintError(f"cannot serve on port {port}: {error.strerror}; choose another --port") from None

    def server_bind(self) -> None:
        TCPServer.server_bind(self)  # HTTPServer's own would look up this machine's name

    @property
    def hosts(self) -> tuple[str, str]:
        """The names under which a browser may ask for the page."""
        port = self.server_address[1]
        return f"{LOOPBACK}:{port}", f"localhost:{port}"

    @property
    def url(self) -> str:
        """The page's address."""
        return f"http://{self.hosts[0]}/{self.token}/"


class _RefusedError(Exception):
    def __init__(self, status: HTTPStatus, reason: str) -> None:
        super().__init__(reason)
        self.status = status


class _Handler(BaseHTTPRequestHandler):
    server: ReviewServer
    timeout = _TIMEOUT_S

    def do_GET(self) -> None:
        self._respond(self._get)

    def do_POST(self) -> None:
        self._respond(self._post)

    def log_message(self, *_: Any) -> None:  # type: ignore[override]
        """Requests are not logged, since each holds the token."""

    def _respond(self, route: Callable[[str, str], bytes | dict[str, Any]]) -> None:
        try:
            content = route(*self._admit())
        except _RefusedError as refusal:
            self._send(refusal.status, "text/plain", str(refusal).encode())
        except Exception as error:
            is_expected = isinstance(error, EXPECTED_ERRORS)
            if not is_expected:
                print_status(f"error: {describe_error(error)}")
            status = HTTPStatus.BAD_REQUEST if is_expected else HTTPStatus.INTERNAL_SERVER_ERROR
            self._send(status, "text/plain", describe_error(error).encode(errors="replace"))
        else:
            if isinstance(content, bytes):
                self._send(HTTPStatus.OK, "text/html", content)
            else:
                self._send(HTTPStatus.OK, _JSON, json.dumps(content, allow_nan=False).encode())

    def _admit(self) -> tuple[str, str]:
        """Return what is asked for, and the query."""
        host = self.headers.get("Host")
        is_own_origin = self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        is_own_site = self.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        path, _, query = self.path.partition("?")
        token, slash, name = path.removeprefix("/").partition("/")
        has_token = secrets.compare_digest(token.encode(errors="replace"), self.server.token.encode())
        if not (host in self.server.hosts and is_own_origin and is_own_site and has_token and slash):
            raise _RefusedError(
                HTTPStatus.FORBIDDEN, "Paste the address that beatprint review printed into the browser."
            )
        return name, query

    def _get(self, name: str, query: str) -> bytes | dict[str, Any]:
        if not name:
            return self.server.session.page()
        if name == "episodes":
            return self.server.session.episodes()
        if name != "window":
            raise _RefusedError(HTTPStatus.NOT_FOUND, "There is no such page.")
        try:
            limits = {key: float(value) for key, value in parse_qsl(query)}
            start_s = limits["start"]
            stop_s = limits["stop"]
        except (KeyError, ValueError):
            raise _RefusedError(HTTPStatus.BAD_REQUEST, "A window needs a start and a stop in seconds.") from None
        return self.server.session.window(start_s, stop_s)

    def _post(self, name: str, _query: str) -> dict[str, Any]:
        session = self.server.session
        actions: dict[str, Callable[..., dict[str, Any]]] = {
            "answer": session.answer,
            "undo": session.undo,
            "redo": session.redo,
            "check": session.check,
            "next": session.next,
            "save": session.save,
        }
        if name not in actions:
            raise _RefusedError(HTTPStatus.NOT_FOUND, "There is no such action.")
        try:
            length = int(self.headers.get("Content-Length", ""))
            if self.headers.get_content_type() != _JSON or not 0 <= length <= _MOST_BODY_BYTES:
                raise ValueError
            arguments = signature(actions[name]).bind(**json.loads(self.rfile.read(length)))
        except (ValueError, TypeError, RecursionError):
            raise _RefusedError(HTTPStatus.BAD_REQUEST, "The request is not the JSON that this action takes.") from None
        return actions[name](*arguments.args, **arguments.kwargs)

    def _send(self, status: HTTPStatus, kind: str, body: bytes) -> None:
        with suppress(ConnectionError):  # the page was closed
            self.send_response(status)
            headers = _HEADERS | {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(body)
