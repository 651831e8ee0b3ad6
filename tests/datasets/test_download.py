"""Downloads, from a server on loopback that cuts, corrupts, refuses and stalls on demand."""

import hashlib
import io
import shutil
import socket
import ssl
import subprocess
import threading
import time
import zipfile
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from beatprint import BeatprintError, BeatprintWarning, Recording, read, simulate
from beatprint.core.errors import UsageError
from beatprint.datasets import download, fetching
from beatprint.io.writing import write_record

ECG = simulate(seconds=12)[0].signal[:, 0]


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name = self.path.split("/", 3)[3]
        self.server.asked.append(name)
        fault = (self.server.faults.get(name) or [None]).pop(0)
        if fault == "stall":
            self.server.over.wait()
        elif isinstance(fault, dict):
            self.send_response(429)
            self.send_header("Retry-After", fault["wait"])
            self.end_headers()
        elif isinstance(fault, int) or name not in self.server.files:
            self.send_error(fault or 404)
        else:
            content = self.server.files[name]
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write({"cut": content[:9], "corrupt": content[::-1]}.get(fault, content))

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    write_record(Recording(ECG[:, None], 360.0, ("MLII",), ("mV",), "100"), tmp_path / "origin")
    files = {file.name: file.read_bytes() for file in (tmp_path / "origin").iterdir()} | {"100.atr": b"0123456789ab"}
    files["101.dat"] = b"not asked for"
    sums = "".join(f"{hashlib.sha256(content).hexdigest()} {name}\n" for name, content in files.items())
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.faults, server.asked = files | {"SHA256SUMS.txt": sums.encode()}, {}, []
        server.over = threading.Event()
        monkeypatch.setenv(download.MIRROR_VARIABLE, f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(fetching, "BACKOFF_S", 0)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.over.set()
        server.shutdown()


def names(data):
    return {file.name for file in (data / "mitdb").iterdir()}


def test_only_what_is_needed_is_fetched_and_only_once(server, tmp_path, capsys):
    for _ in range(2):
        assert download.download(["mitdb/100"], tmp_path) == ["mitdb/100"]
    assert sorted(server.asked) == sorted(names(tmp_path)) == ["100.atr", "100.dat", "100.hea", "SHA256SUMS.txt"]
    assert capsys.readouterr().err.count("Downloading") == 1
    np.testing.assert_allclose(read(tmp_path / "mitdb/100").signal[:, 0], ECG, atol=1e-4)


@pytest.mark.parametrize("file", ["SHA256SUMS.txt", "100.dat", "100.hea"])
@pytest.mark.parametrize("fault", ["cut", "corrupt", 503])
def test_a_passing_fault_is_retried(file, fault, server, tmp_path):
    server.faults[file] = [fault, fault]
    download.ensure_records(tmp_path, ["mitdb/100"])
    assert (tmp_path / "mitdb" / file).read_bytes() == server.files[file]


@pytest.mark.parametrize(
    ("fault", "cause", "attempts"),
    [("cut", "breaks off", 3), ("corrupt", "damaged", 3), (404, "404", 1), ("stall", "no answer within 0.5 s", 3)],
)
def test_a_lasting_fault_leaves_no_record_and_a_rerun_resumes(fault, cause, attempts, server, tmp_path, monkeypatch):
    server.faults["100.dat"] = [fault] * attempts
    with monkeypatch.context() as patch, pytest.raises(BeatprintError, match=f"100.dat: .*{cause}"):
        patch.setattr(fetching, "TIMEOUT_S", 0.5 if fault == "stall" else 30)
        download.ensure_records(tmp_path, ["mitdb/100"])
    assert names(tmp_path) <= {"SHA256SUMS.txt", "100.atr"} and server.asked.count("100.dat") == attempts
    download.ensure_records(tmp_path, ["mitdb/100"])
    assert len(names(tmp_path)) == 4


def test_a_header_newer_than_its_checksum_is_kept_if_it_fits_its_signals(server, tmp_path):
    server.files["100.hea"] += b"# a later remark\n"
    with pytest.warns(BeatprintWarning, match="100.hea"):
        download.ensure_records(tmp_path / "a", ["mitdb/100"])
    server.files["100.hea"] = server.files["100.hea"].replace(b" 4320", b" 4319")
    with pytest.raises(BeatprintError, match=r"100\.hea: it arrives damaged"):
        download.ensure_records(tmp_path / "b", ["mitdb/100"])


def test_a_changed_file_is_reported_and_not_replaced(server, tmp_path):
    download.ensure_records(tmp_path, ["mitdb/100"])
    (tmp_path / "mitdb/100.atr").write_bytes(b"edited")
    with pytest.warns(BeatprintWarning, match="100.atr"):
        download.ensure_records(tmp_path, ["mitdb/100"])
    assert (tmp_path / "mitdb/100.atr").read_bytes() == b"edited"


def test_offline_it_says_where_to_put_the_files(server, tmp_path):
    server.shutdown()
    server.socket.close()
    with pytest.raises(BeatprintError, match=r"no connection.*by hand from http://127.*/ludb/1\.0\.1/ into .*ludb$"):
        download.download(["ludb"], tmp_path)


def test_unknown_names(server, tmp_path):
    for name in ("mitbih", "mitdb/../x", "mitdb/"):
        with pytest.raises(UsageError, match="mitdb, ludb, qtdb, nstdb"):
            download.download([name], tmp_path)
    with pytest.raises(BeatprintError, match="does not list 999"):
        download.download(["mitdb/999"], tmp_path)


def test_the_needed_files_are_those_of_the_real_databases(server, real_data):
    names = ["mitdb", "ludb", "qtdb", "nstdb", "svdb", "vfdb", "challenge-2017", "chapman-train", "cudb"]
    assert len(download.download(names, real_data)) == 314 + 59 + 18 + 3330 + 322 + 24
    assert not server.asked


def test_strips_are_unpacked_from_an_archive_that_is_fetched_once(server, tmp_path, monkeypatch):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("A00001.hea", "A00001.mat", "A00002.hea", "A00002.mat"):
            archive.writestr(f"training2017/{name}", name)
    server.files = {"training2017.zip": packed.getvalue(), "REFERENCE-v3.csv": b"A00001,N\n"}
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in server.files.items()}
    monkeypatch.setattr(download, "CINC_CHECKSUMS", sums)
    server.faults["training2017.zip"] = ["corrupt"]
    strips = tmp_path / "challenge-2017/training2017"
    download.download(["challenge-2017/training2017/A00001"], tmp_path)
    assert sorted(file.read_text() for file in strips.iterdir()) == ["A00001.hea", "A00001.mat"]
    download.download(["challenge-2017/training2017/A00002"], tmp_path)
    assert len(list(strips.iterdir())) == 4 and len(server.asked) == 3
    with pytest.raises(BeatprintError, match="does not hold training2017/A9"):
        download.download(["challenge-2017/training2017/A9"], tmp_path)


@pytest.mark.parametrize(
    ("record", "files", "checksums"),
    [
        ("ecg-arrhythmia/WFDBRecords/01/010/JS00001", ["{}.hea", "{}.mat"], "SHA256SUMS.txt"),
        ("ptb-xl/records100/00000/00001_lr", ["{}.hea", "{}.dat", "ptbxl_database.csv"], "SHA256SUMS.txt"),
        ("challenge-2015/training/a103l", ["{}.hea", "{}.mat"], "training/SHA256SUMS"),
        ("cudb/cu05", ["{}.hea", "{}.dat", "{}.atr"], "SHA256SUMS.txt"),
    ],
)
def test_each_database_is_fetched_in_its_own_layout(record, files, checksums, server, tmp_path):
    database, _, name = record.partition("/")
    server.files = {file.format(name): file.encode() for file in files}
    sums = [
        f"{hashlib.sha256(content).hexdigest()} {Path(file).relative_to(Path(checksums).parent)}\n"
        for file, content in server.files.items()
    ]
    server.files[checksums] = "".join(sums).encode()
    download.download([record], tmp_path)
    assert {file: (tmp_path / database / file).read_bytes() for file in server.files} == server.files


@pytest.mark.parametrize("spell", [str, lambda seconds: formatdate(time.time() + seconds, usegmt=True)])
def test_the_wait_that_a_server_asks_for_is_kept(spell, server, tmp_path, monkeypatch):
    waits = []
    monkeypatch.setattr(time, "sleep", waits.append)
    server.faults["100.dat"] = [{"wait": spell(60)}]
    download.ensure_records(tmp_path / "a", ["mitdb/100"])
    assert max(waits) == pytest.approx(60, abs=10)
    server.faults["100.dat"] = [{"wait": spell(7200)}] * 3
    with pytest.raises(BeatprintError, match="status 429"):
        download.ensure_records(tmp_path / "b", ["mitdb/100"])
    assert max(waits) == 300


def test_a_failing_proxy_is_named(server, tmp_path, monkeypatch):
    server.faults["SHA256SUMS.txt"] = [407]
    with pytest.raises(BeatprintError, match="proxy asks for a name"):
        download.download(["mitdb/100"], tmp_path)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setenv("http_proxy", f"http://127.0.0.1:{closed.getsockname()[1]}")
        monkeypatch.delenv("no_proxy")
        monkeypatch.delenv("NO_PROXY", raising=False)
        with pytest.raises(BeatprintError, match="proxy cannot be reached"):
            download.download(["mitdb/100"], tmp_path)


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_named(tmp_path, monkeypatch):
    making = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test -keyout key -out certificate"
    subprocess.run(["openssl", *making.split()], cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "certificate", tmp_path / "key")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(download.MIRROR_VARIABLE, f"https://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(fetching, "BACKOFF_S", 0)
        with pytest.raises(BeatprintError, match="certificate is not trusted"):
            download.download(["mitdb/100"], tmp_path)
        server.shutdown()
