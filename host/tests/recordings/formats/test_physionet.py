"""Downloads, from a server on the loopback interface."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from beatwire.errors import InputError
from beatwire.recordings.formats.wfdb.physionet import URL_VARIABLE
from beatwire.recordings.read import read_recording

HEADER = b"100 1 250 2\n100.dat 16 1 16 0 0 0 0 MLII\n"


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    files = {"/mitdb/1.0.0/100.hea": HEADER, "/mitdb/1.0.0/100.dat": b"\x01\x00\x02\x00"}
    state = SimpleNamespace(files=files, asked=[], cut=set())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            body = files.get(self.path, b"")
            self.send_response(200 if self.path in files else 404)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:2] if self.path in state.cut else body)

        def log_message(self, *args):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv(URL_VARIABLE, f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("BEATWIRE_CACHE", str(tmp_path))
        yield state
        server.shutdown()


def samples(name="physionet:mitdb/100"):
    return read_recording(name).signals["ecg"].samples.tolist()


def test_a_record_is_downloaded_once(mirror):
    assert samples() == [1, 2]
    mirror.asked.clear()
    assert samples("physionet:mitdb/1.0.0/100.hea") == [1, 2]
    assert mirror.asked == []


def test_reference_labels_come_along(mirror):
    mirror.files["/mitdb/1.0.0/100.atr"] = b"\x01\x04\x00\x00"
    beats = read_recording("physionet:mitdb/100").annotations.beats
    assert beats.to_numpy().tolist() == [[0.004, "N"]]


def test_a_broken_download_is_not_kept(mirror):
    mirror.cut.add("/mitdb/1.0.0/100.dat")
    with pytest.raises(InputError, match=r"cannot download.*2 of 4 bytes"):
        samples()
    mirror.cut.clear()
    assert samples() == [1, 2]


def test_a_page_in_place_of_the_header_is_not_kept(mirror):
    mirror.files["/mitdb/1.0.0/100.hea"] = b"<html>Sign in</html>"
    with pytest.raises(InputError, match="damaged"):
        samples()
    mirror.files["/mitdb/1.0.0/100.hea"] = HEADER
    assert samples() == [1, 2]


def test_an_unknown_record(mirror):
    with pytest.raises(InputError, match="HTTP 404; check the name"):
        samples("physionet:mitdb/999")


@pytest.mark.parametrize("name", ["100", "mitdb/../100", "/mitdb/100", ""])
def test_a_malformed_name_asks_nothing(mirror, name):
    with pytest.raises(InputError, match="write it as in"):
        samples(f"physionet:{name}")
    assert mirror.asked == []
