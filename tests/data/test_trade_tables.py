"""Downloading, caching and reading the trade tables, against a server on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from records import dataset

import hetnb as hn
from hetnb.data import trade

BODY = b"653.65\t7477.69\n1236.8\t12733.98\n0.5\t3\n"
TABLE = pd.DataFrame({"quantity": [653.65, 1236.8, 0.5], "value": [7477.69, 12733.98, 3.0]})


@pytest.fixture(autouse=True)
def site(monkeypatch, tmp_path):
    """A server of one small table, which every download in this file goes to."""
    state = SimpleNamespace(body=BODY, status=200, asked=[], cache=tmp_path / "cache")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            state.asked.append(self.path)
            if state.status is not None:  # None hangs up without an answer
                self.send_response(state.status)
                self.end_headers()
                self.wfile.write(state.body)

        def log_message(self, *args):
            pass

    entry = trade.TradeTable(3, "", hashlib.sha256(BODY).hexdigest(), trade.fingerprint(TABLE))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(trade, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setitem(trade.TRADE, "small", entry)
        monkeypatch.setenv("HETNB_CACHE", str(state.cache))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield state
        server.shutdown()


def test_downloads_once_and_then_reads_the_cache(site):
    for download in (True, True, False):
        assert_frame_equal(trade.load_trade("small", download=download), TABLE)
    assert site.asked == ["/small.txt"]


def test_never_downloads_unasked(site):
    with pytest.raises(hn.InputError, match="download=True"):
        trade.load_trade("small")
    assert site.asked == []


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"body": BODY + b"1\t2\n"}, "checksum"),
        ({"status": 404}, "HTTPError"),
        ({"status": None}, "ConnectionError.*offline.*folder="),
    ],
)
def test_a_failed_download_says_why_and_leaves_nothing(site, change, words):
    vars(site).update(change)
    with pytest.raises(hn.InputError, match=words):
        trade.load_trade("small", download=True)
    assert not list(site.cache.glob("*"))


def test_a_damaged_cache_is_refused_and_can_be_fetched_again(site):
    site.cache.mkdir()
    (site.cache / "small.txt").write_bytes(BODY[:15])
    with pytest.raises(hn.InputError, match="checksum"):
        trade.load_trade("small")
    assert_frame_equal(trade.load_trade("small", download=True), TABLE)


@pytest.mark.parametrize(
    ("file", "body"),
    [
        ("small.txt", BODY),
        ("small.txt", BODY.replace(b"\t", b",").replace(b"\n", b"\r\n")),
        ("small.csv", TABLE.to_csv(index=False).encode("utf-8-sig")),
    ],
)
def test_reads_a_folder(site, tmp_path, file, body):
    (tmp_path / file).write_bytes(body)
    assert_frame_equal(trade.load_trade("small", folder=tmp_path, download=True), TABLE)
    assert site.asked == []


def test_downloads_into_a_named_folder(tmp_path):
    trade.load_trade("small", folder=tmp_path / "new", download=True)
    assert (tmp_path / "new" / "small.txt").read_bytes() == BODY


@pytest.mark.parametrize("body", [b"", b"\xff\xfe", b"1 2 3\n", b"1 2\n3\n", b"1 2\n"])
def test_a_wrong_file_in_a_folder_is_refused_and_kept(tmp_path, body):
    (tmp_path / "small.txt").write_bytes(body)
    with pytest.raises(hn.InputError, match="small.txt"):
        trade.load_trade("small", folder=tmp_path, download=True)
    assert (tmp_path / "small.txt").read_bytes() == body


@pytest.mark.parametrize("name", ["tradeH", "inttrade1", "inttrade2", "inttrade3"])
def test_the_real_tables_match_their_fingerprints(tmp_path, name):
    dataset(name).to_csv(tmp_path / f"{name}.csv", index=False)
    assert len(trade.load_trade(name, folder=tmp_path)) == trade.TRADE[name].rows
