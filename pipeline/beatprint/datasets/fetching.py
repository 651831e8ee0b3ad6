"""Fetch one file over HTTP, try again where that may help, and say in plain words why it failed."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import requests

MIRROR_VARIABLE = "BEATPRINT_MIRROR"
TIMEOUT_S = 30.0
PAUSES_S = (1.0, 3.0)  # before each further attempt
MAX_RETRY_AFTER_S = 300.0

_PASSING_REFUSALS = (408, 429)  # of the statuses under 500, those worth another attempt
_PROXY_WANTS_LOGIN = 407
_PROXY_REMEDY = "check $https_proxy and $http_proxy"


class _Failure(NamedTuple):
    cause: str
    is_lasting: bool = False
    wait_s: float = 0.0  # as the server asks


def fetch(address: str, copy: Path, is_sound: Callable[[Path], bool]) -> str | None:
    """Save a sound copy, or return why that failed."""
    failure = _attempt(address, copy, is_sound)
    for pause_s in PAUSES_S:
        if failure is None or failure.is_lasting:
            break
        time.sleep(max(pause_s, failure.wait_s))
        failure = _attempt(address, copy, is_sound)
    return failure.cause if failure else None


def _attempt(address: str, copy: Path, is_sound: Callable[[Path], bool]) -> _Failure | None:
    import pooch
    import requests
    from requests.exceptions import InvalidProxyURL, ProxyError, SSLError

    try:
        pooch.HTTPDownloader(timeout=TIMEOUT_S, stream=False, chunk_size=1 << 20)(address, copy, None)
    except requests.HTTPError as error:
        return _refusal(error.response) if error.response is not None else _Failure("the server refuses")
    except (ProxyError, InvalidProxyURL):
        return _Failure(f"the proxy cannot be reached, or refuses; {_PROXY_REMEDY}")
    except SSLError as error:
        if "CERTIFICATE_VERIFY_FAILED" not in str(error):
            return _Failure("no secure connection can be made, or it broke off")
        remedy = "if your network inspects traffic, set $REQUESTS_CA_BUNDLE to its certificate"
        return _Failure(f"the server's certificate is not trusted; {remedy}", is_lasting=True)
    except requests.Timeout:
        return _Failure(f"no answer within {TIMEOUT_S:g} s")
    except ValueError:
        return _Failure(f"that is not a web address; correct {MIRROR_VARIABLE}", is_lasting=True)
    except requests.RequestException:
        return _Failure("there is no connection, or it broke off")
    return None if is_sound(copy) else _Failure("it arrives damaged")


def _refusal(response: "requests.Response") -> _Failure:
    status = response.status_code
    if status == _PROXY_WANTS_LOGIN:
        return _Failure(f"the proxy asks for a name and a password; {_PROXY_REMEDY}", is_lasting=True)
    cause = f"the server answers with status {status}"
    wait_s = _retry_after_s(response.headers.get("Retry-After", ""))
    if wait_s > MAX_RETRY_AFTER_S:
        return _Failure(f"{cause}, and asks for a wait of {wait_s / 60:,.0f} minutes", is_lasting=True)
    return _Failure(cause, is_lasting=status < 500 and status not in _PASSING_REFUSALS, wait_s=wait_s)


def _retry_after_s(header: str) -> float:
    """The wait in a Retry-After header, which gives either seconds or a date (RFC 9110, section 10.2.3)."""
    if header.strip().isdecimal():
        return float(header)
    try:
        until = parsedate_to_datetime(header)
    except (ValueError, OverflowError):
        return 0.0
    return (until.replace(tzinfo=until.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
