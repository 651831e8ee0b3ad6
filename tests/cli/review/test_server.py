"""The guards of a server that the test itself starts."""

import json
import threading
from contextlib import closing
from http.client import HTTPConnection

import pytest

from beatprint import BeatprintError
from beatprint.cli.review.server import ReviewServer
from beatprint.cli.review.session import Session

ANSWER = {"sample": 1000, "label": "V"}
ACTIONS = ("undo", "redo", "check", "next", "save")


@pytest.fixture
def server(results):
    with ReviewServer(Session(results)) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def ask(server, name, content=None, token=None, **headers):
    headers = {"Content-Type": "application/json"} | {key.replace("_", "-"): text for key, text in headers.items()}
    with closing(HTTPConnection(*server.server_address)) as connection:
        body = None if content is None else json.dumps(content)
        connection.request("POST" if body else "GET", f"/{token or server.token}/{name}", body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_it_listens_on_loopback_behind_a_new_token(server):
    assert server.server_address[0] == "127.0.0.1"
    with ReviewServer(server.session) as other:
        assert other.token != server.token and len(other.token) >= 32
    with pytest.raises(BeatprintError, match="choose another --port"):
        ReviewServer(server.session, server.server_address[1])


@pytest.mark.parametrize(
    "wrong",
    [
        {"token": "guess"},
        {"Host": "elsewhere.invalid"},
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ],
    ids=str,
)
def test_a_stranger_can_neither_read_nor_answer(server, results, wrong):
    reads = [(name, None) for name in ("", "window?start=0&stop=5", "episodes")]
    for name, content in (*reads, ("answer", ANSWER), *((name, {}) for name in ACTIONS)):
        assert ask(server, name, content, **wrong)[0] == 403
    assert not (results / "corrections.csv").exists()


@pytest.mark.parametrize(
    ("name", "content", "status"),
    [
        ("beats.csv", None, 404),
        ("answer", None, 404),
        ("window?start=0&stop=inf", None, 400),
        ("window?start=500&stop=510", None, 400),
        ("window", None, 400),
        ("answer", [1], 400),
        ("answer", {"sample": 1000}, 400),
        ("answer", {"sample": 10**400, "label": "V"}, 400),
        ("answer", {"sample": 1000, "label": ["V"]}, 400),
        ("answer", {"sample": 1000, "label": "T_offset"}, 400),
        ("answer", {"sample": 1000, "label": "T_offset", "stop": 60_000}, 400),
        ("answer", {"sample": 1000, "label": "sinus", "stop": 10**6}, 400),
        ("answer", {"sample": 1000, "label": "sinus", "stop": "end"}, 400),
        ("undo", {}, 400),
        ("redo", {}, 400),
        ("redo", None, 404),
        ("check", {"sample": 1000}, 400),
    ],
)
def test_a_wrong_request_is_refused(server, results, name, content, status):
    assert ask(server, name, content)[0] == status
    assert not (results / "corrections.csv").exists()


def test_answers_written_by_hand_meanwhile_are_kept(server, results):
    assert ask(server, "answer", ANSWER, Content_Type="text/plain")[0] == 400
    assert ask(server, "answer", ANSWER)[0] == 200
    with (results / "corrections.csv").open("a") as file:
        file.write("2000,S\n")
    assert json.loads(ask(server, "answer", {"sample": 3000, "label": "X"})[1])["answers"] == 3
    assert (results / "corrections.csv").read_text().split()[1:] == ["1000,V,,", "2000,S,,", "3000,X,,"]
