"""Vega-Lite into SVG. The renderer reserves tens of gigabytes of addresses, and where it may not,
it ends the whole process. So under such a limit it runs in a process of its own."""

import json
import subprocess
import sys
from typing import Any

import vl_convert

from pensiun.schemas.errors import refusal


def _address_limit() -> int | None:
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def _drawn(spec: dict[str, Any], locale: dict[str, Any]) -> str:
    return vl_convert.vegalite_to_svg(spec, format_locale=locale, allowed_base_urls=[])


def as_svg(spec: dict[str, Any], locale: dict[str, Any]) -> str:
    if (limit := _address_limit()) is None:
        return _drawn(spec, locale)
    order = json.dumps([spec, locale]).encode()
    apart = subprocess.run([sys.executable, "-P", "-m", __name__], input=order, capture_output=True)
    if apart.returncode:
        raise refusal("charts-need-address-space", limit=limit >> 20)
    return apart.stdout.decode()


if __name__ == "__main__":
    sys.stdout.buffer.write(_drawn(*json.load(sys.stdin)).encode())
