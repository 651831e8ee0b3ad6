"""Fetch one file over HTTP, and say in plain words why that failed."""

from collections.abc import Callable
from http import HTTPStatus
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import requests

MIRROR_VARIABLE = "BEATPRINT_MIRROR"
TIMEOUT_S = 30.0
ATTEMPTS = 3
BACKOFF_S = 1.0
MAX_RETRY_AFTER_S = 300

_PASSING_REFUSALS = (408, 429, 500, 502, 503, 504)
_PROXY_REMEDY = "check $https_proxy and $http_proxy"


def open_session() -> "requests.Session":
    """Return a session that keeps its connections, and repeats a request that fails before its answer begins."""
    import requests
    from requests.adapters import HTTPAdapter
    from urllib3.util import Retry

    retry = Retry(
        total=ATTEMPTS - 1,
        backoff_factor=BACKOFF_S,
        status_forcelist=_PASSING_REFUSALS,
        retry_after_max=MAX_RETRY_AFTER_S,
        raise_on_status=False,
    )
    session = requests.Session()
    for scheme in ("http://", "https://"):
        session.mount(scheme, HTTPAdapter(max_retries=retry))
    return session


def fetch(session: "requests.Session", address: str, copy: Path, is_sound: Callable[[Path], bool]) -> str | None:
    """Save a sound copy, or return why that failed."""
    import requests

    for _ in range(ATTEMPTS):  # Retry does not see an answer that breaks off, or that is damaged
        try:
            response = session.get(address, timeout=TIMEOUT_S, stream=True)
        except requests.RequestException as error:
            return _describe(error)
        with response:
            if response.status_code == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
                return f"the proxy asks for a name and a password; {_PROXY_REMEDY}"
            if not response.ok:
                return f"the server answers with status {response.status_code}"
            try:
                copy.write_bytes(response.content)
            except requests.RequestException:
                continue
        if is_sound(copy):
            return None
    return "it arrives damaged, or breaks off"


def _describe(error: Exception) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.ProxyError | exceptions.InvalidProxyURL):
        return f"the proxy cannot be reached, or refuses; {_PROXY_REMEDY}"
    if isinstance(error, exceptions.MissingSchema | exceptions.InvalidSchema | exceptions.InvalidURL):
        return f"that is not a web address; correct {MIRROR_VARIABLE}"
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        remedy = "if your network inspects traffic, set $REQUESTS_CA_BUNDLE to its certificate"
        return f"the server's certificate is not trusted; {remedy}"
    return f"there is no connection, or no answer within {TIMEOUT_S:g} s"
