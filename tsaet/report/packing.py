"""Data for the page's script."""

import base64
import gzip
import json
from collections.abc import Sequence
from typing import Any

_BUNDLE = 500_000  # letters, which a browser unpacks in a moment


def packed(data: Any) -> str:
    """JSON, gzipped and in base 64, so that it is small and no text in it can end an element of the page."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=5, mtime=0)).decode()


def packed_views(views: Sequence[str]) -> list[tuple[int, str]]:
    """In bundles, each with the place of its first. Views share most of their words, so that halves them."""
    bundles, first, size = [], 0, 0
    for place, view in enumerate(views, 1):
        if (size := size + len(view)) > _BUNDLE or place == len(views):
            bundles.append((first, packed(views[first:place])))
            first, size = place, 0
    return bundles
