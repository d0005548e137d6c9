"""Downloads, from a server that the test starts on loopback."""

import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from tsaet import DataError
from tsaet.studies import downloads
from tsaet.studies.downloads import PublicFile, fetch

CONTENT = b"date,steps\n2024-01-01,5000\n"
CHECKSUM = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def site(tmp_path, monkeypatch, dead_address):
    """Serves `files` and lists the `requests`. It has a.csv and b.csv; the server of far.csv is down."""
    site = SimpleNamespace(files={"/a.csv": CONTENT, "/b.csv": CONTENT}, requests=[])
    site.cache, site.own = tmp_path / "cache", tmp_path / "own"

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.requests.append(self.path)
            self.send_response(200 if self.path in site.files else 404)
            self.end_headers()
            self.wfile.write(site.files.get(self.path, b""))

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        address = f"http://127.0.0.1:{server.server_port}"
        hosts = {"a.csv": address, "b.csv": address, "far.csv": dead_address}
        known = {name: PublicFile(name, CHECKSUM, f"{host}/{name}") for name, host in hosts.items()}
        monkeypatch.setattr(downloads, "sources", lambda: known)
        monkeypatch.setattr(downloads.pooch, "os_cache", lambda _: site.cache)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setenv("TSAET_DATA", str(site.own))
        site.own.mkdir()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield site
        server.shutdown()


def test_downloads_once_and_then_uses_the_cache(site):
    assert fetch("a.csv") == fetch("a.csv") == [site.cache / "a.csv"]
    assert (site.cache / "a.csv").read_bytes() == CONTENT
    assert site.requests == ["/a.csv"]


def test_own_folder_comes_first_and_is_never_written(site):
    fetch("a.csv")
    (site.own / "a.csv").write_bytes(CONTENT)
    assert fetch("b.csv", "a.csv") == [site.cache / "b.csv", site.own / "a.csv"]
    assert list(site.own.iterdir()) == [site.own / "a.csv"]


def test_an_edited_file_in_the_own_folder_is_refused_and_kept(site):
    (site.own / "a.csv").write_bytes(b"edited")
    with pytest.raises(DataError, match=rf"a\.csv is not the published file.*{CHECKSUM}.*http://127"):
        fetch("a.csv")
    assert (site.own / "a.csv").read_bytes() == b"edited"
    assert not site.requests


def test_a_damaged_cache_is_mended(site):
    [path] = fetch("a.csv")
    path.write_bytes(CONTENT[:9])
    assert fetch("a.csv")[0].read_bytes() == CONTENT


def test_a_wrong_download_is_not_kept(site):
    site.files["/a.csv"] = b"<html>Log in to use this network</html>"
    with pytest.raises(DataError, match=rf"a\.csv: .*checksum {CHECKSUM}\. Put this file in"):
        fetch("a.csv")
    assert not list(site.cache.iterdir())


def test_a_file_that_has_gone(site):
    site.files.clear()
    with pytest.raises(DataError, match="its server answered 404 Not Found"):
        fetch("a.csv")


def test_offline_it_lists_every_file_still_needed_and_the_folder(site, dead_address):
    with pytest.raises(DataError, match="no connection") as caught:
        fetch("a.csv", "far.csv", "b.csv")
    advice, far, b = str(caught.value).splitlines()
    assert f"Put these files in {site.own} " in advice
    assert far == f"  far.csv from {dead_address}/far.csv"
    assert b.startswith("  b.csv from http://127.0.0.1")


def test_following_the_advice_works(site, monkeypatch):
    monkeypatch.delenv("TSAET_DATA")
    with pytest.raises(DataError) as caught:
        fetch("far.csv")
    assert f"Put this file in {site.cache}, or" in str(caught.value)
    assert "TSAET_DATA" in str(caught.value)
    (site.cache / "far.csv").write_bytes(CONTENT)
    assert fetch("far.csv") == [site.cache / "far.csv"]


def test_a_cache_that_cannot_be_written(site):
    site.cache.write_text("a file in the way")
    with pytest.raises(DataError, match="cannot be written"):
        fetch("a.csv")
