"""Putting a page together. It gets its data as JSON and builds itself with `textContent`, so text stays text."""

import base64
import hashlib
import json
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any, Literal

_SHARED = ("dom.js", "tree.js", "scene.js", "camera.js")


def page(name: Literal["live", "report"], data: Any = None) -> str:
    """Its policy lets only its own scripts run, and only the live page reach anything: its own server."""
    scripts = _scripts(name)
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(s.encode()).digest()).decode()}'" for s in scripts)
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src {hashes}; form-action 'none'"
    return Template(_read("page.html")).substitute(
        body=Template(_read(f"{name}.html")).substitute(panes=_read("panes.html")),
        policy=policy + "; connect-src 'self'" * (name == "live"),
        style=_read("page.css"),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        scripts="\n".join(f"<script>{script}</script>" for script in scripts),
    )


@cache
def _scripts(name: str) -> tuple[str, str]:
    from plotly.offline import get_plotlyjs

    return get_plotlyjs(), '"use strict";\n' + "\n".join(map(_read, (*_SHARED, f"{name}.js")))


def _read(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
