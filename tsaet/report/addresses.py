"""Places in a report, such as `#P007?event=3`. `templates/page.js` follows them."""

from collections.abc import Hashable, Iterable
from urllib.parse import quote, urlencode


def addresses_of(keys: Iterable[Hashable]) -> dict[Hashable, str]:
    """Each id as it is typed, unless that is empty or also another's, as with 7 and "7"."""
    found, taken = {}, {""}
    for key in keys:
        address = str(key).encode("utf-8", "replace").decode()
        while address in taken:
            address += "~"
        found[key] = address
        taken.add(address)
    return found


def place(address: str, **within: object) -> str:
    """`within` is an `event`, or a time `at` with perhaps its end `to` and a `variable`."""
    return f"#{quote(address, safe='')}" + (f"?{urlencode(within, errors='replace')}" if within else "")
