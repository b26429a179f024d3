"""The frame that every report shares."""

from collections.abc import Sequence
from pathlib import Path

from nirs_bci_console.report.markup import Markup, tag
from nirs_bci_core import __version__
from nirs_bci_core.files import atomic_path

SIMULATED = tag("span", "SIMULATED DATA", class_="badge")


def whole_page(title: str, header: Sequence[str], sections: Sequence[str], style: str = "") -> str:
    """One HTML file that needs no other. `style` is further CSS."""
    shared = Path(__file__).with_name("report.css").read_text(encoding="utf-8")
    head = tag(
        "head",
        tag("meta", charset="utf-8"),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
        tag("style", Markup(shared + style)),
    )
    footer = tag("footer", f"nirs_bci {__version__}. Research software, not a medical device.")
    body = tag("body", tag("header", *header), tag("main", *sections), footer)
    return f"<!doctype html>\n{tag('html', head, body, lang='en')}\n"


def write_page(path: Path, title: str, header: Sequence[str], sections: Sequence[str]) -> None:
    with atomic_path(path) as partial:
        partial.write_text(whole_page(title, header, sections), encoding="utf-8", errors="replace")
