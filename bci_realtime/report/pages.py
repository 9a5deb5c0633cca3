"""Fills one of the HTML templates. A page needs no other file and no network, and users' text stays text."""

from datetime import datetime
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from bci_realtime import __version__
from bci_realtime.files import new_file


def write_page(template: str, path: Path, overwrite: bool, **content: Any) -> None:
    environment = Environment(
        loader=PackageLoader("bci_realtime.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    written = f"bci-realtime {__version__} on {datetime.now():%Y-%m-%d %H:%M}"
    page = environment.get_template(template).render(written=written, **content)
    with new_file(path, overwrite) as scratch:
        scratch.write_text(page, encoding="utf-8", errors="replace")
