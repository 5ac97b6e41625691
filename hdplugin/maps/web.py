"""What it takes to put data and scripts into a page that needs no other file."""

import base64
import hashlib
import json
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray


def content_policy(scripts: list[str]) -> str:
    """A page with this policy loads nothing, and runs no script but ``scripts``."""
    digests = (base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts)
    allowed = " ".join(f"'sha256-{digest}'" for digest in digests)
    return f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {allowed}"


def script_json(data: object) -> str:
    """JSON that is safe inside a script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")


def packed(values: NDArray[Any] | list[str]) -> dict[str, str]:
    """Deflated, in Base64. An array is flat, with the lowest bytes of all its values first; a list is JSON."""
    if isinstance(values, list):
        kind, raw = "json", json.dumps(values).encode()
    else:
        little_endian = np.ascontiguousarray(values.ravel(), values.dtype.newbyteorder("<"))
        kind, raw = values.dtype.name, little_endian.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    return {"packed": kind, "bytes": base64.b64encode(zlib.compress(raw)).decode()}
