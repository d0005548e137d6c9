import dataclasses
import socket

import pytest

from tsaet.studies import downloads


@pytest.fixture(scope="session")
def dead_address():
    """A port on this machine that is ours, and refuses connections."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(scope="module")
def no_downloads(dead_address, tmp_path_factory):
    """An empty cache, and no address that leads off this machine."""
    dead = {
        name: dataclasses.replace(source, url=f"{dead_address}/{name}")
        for name, source in downloads.sources().items()
    }
    cache = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(downloads, "sources", lambda: dead)
        patch.setattr(downloads.pooch, "os_cache", lambda _: cache)
        patch.setenv("no_proxy", "127.0.0.1")
        patch.delenv("TSAET_DATA", raising=False)
        yield


@pytest.fixture(scope="module")
def public_data(no_downloads, real_data):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TSAET_DATA", str(real_data))
        yield
