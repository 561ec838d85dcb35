"""Writes SVG. Any plain string is escaped, so users' text stays text; only what `element` returns is markup."""

import re
import unicodedata
from collections.abc import Iterable
from html import escape

INK = "#1c2733"
MUTED = "#5b6876"
GRID = "#dde2e8"
SHADE = "#eceff3"
PAPER = "#ffffff"
ACCENT = "#1f5fbf"
ALERT = "#b3261e"
FONT = "Helvetica, Arial, 'Liberation Sans', sans-serif"

# Light enough to carry dark text, in colour and in grey. None is red, which marks lateness.
PALETTE = (
    *("#9cc3ee", "#f6c977", "#9ad5b0", "#c9b3ea", "#8fd6dc", "#d9dc8a"),
    *("#f0b8d4", "#d3b99a", "#b3bdf5", "#c2e5a0", "#f9dcb8", "#a9c4c2"),
)

_PAINTS = {
    "beige": "#e3d5b5",
    "black": "#24272b",
    "blue": "#2a66c8",
    "bronze": "#a8733a",
    "brown": "#7a4e2d",
    "cream": "#f7efd2",
    "cyan": "#3cc8e0",
    "gold": "#d9ae2b",
    "gray": "#8d949c",
    "green": "#2b8047",
    "grey": "#8d949c",
    "ivory": "#fbf7e6",
    "lime": "#9bd636",
    "magenta": "#c42f94",
    "maroon": "#771f2c",
    "navy": "#1c2f63",
    "olive": "#77772b",
    "orange": "#f28c28",
    "pink": "#f4a6c0",
    "purple": "#74409f",
    "red": "#d0342c",
    "silver": "#c6cbd1",
    "teal": "#177d80",
    "turquoise": "#45cfc0",
    "violet": "#8655cc",
    "white": "#ffffff",
    "yellow": "#f7d934",
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Markup(str):
    """Finished SVG."""

    __slots__ = ()


Value = str | float | None
Child = str | Iterable["Child"] | None


def element(tag: str, /, *children: Child, **attributes: Value) -> Markup:
    """`stroke_width=1` gives `stroke-width="1"`, and `class_` gives `class`. None, as a value or child, is left out."""
    pairs = "".join(
        f' {name.rstrip("_").replace("_", "-")}="{_escaped(value) if isinstance(value, str) else number(value)}"'
        for name, value in attributes.items()
        if value is not None
    )
    inside = _joined(children)
    return Markup(f"<{tag}{pairs}>{inside}</{tag}>" if inside else f"<{tag}{pairs}/>")


def document(width: float, height: float, title: str, /, *children: Child) -> str:
    """A whole drawing on white paper, in 12 px text. The title is for screen readers and browser tabs."""
    root = element(
        "svg",
        element("title", title),
        rect(0, 0, width, height, fill=PAPER),
        children,
        xmlns="http://www.w3.org/2000/svg",
        width=width,
        height=height,
        viewBox=f"0 0 {number(width)} {number(height)}",
        role="img",
        font_family=FONT,
        font_size=12,
        fill=INK,
    )
    return f"{root}\n"


def text(x: float, y: float, content: str, /, **attributes: Value) -> Markup:
    return element("text", content, x=x, y=y, **attributes)


def rect(x: float, y: float, width: float, height: float, /, *children: Child, **attributes: Value) -> Markup:
    return element("rect", *children, x=x, y=y, width=width, height=height, **attributes)


def line(x1: float, y1: float, x2: float, y2: float, /, **attributes: Value) -> Markup:
    return element("line", x1=x1, y1=y1, x2=x2, y2=y2, **attributes)


def polygon(corners: Iterable[tuple[float, float]], /, *children: Child, **attributes: Value) -> Markup:
    return element("polygon", *children, points=points(corners), **attributes)


def points(corners: Iterable[tuple[float, float]]) -> str:
    return " ".join(f"{number(x)},{number(y)}" for x, y in corners)


def number(value: float) -> str:
    return f"{value:.2f}".rstrip("0").rstrip(".")


def text_width(content: str, size: float = 12) -> float:
    """A slightly generous estimate in px, since the viewer picks the font."""
    return size * sum(map(_ems, content))


def shortened(content: str, width: float, size: float = 12, *, keep_end: bool = False) -> str:
    """The text, cut with an ellipsis to fit. Order numbers differ at their end, so that can be the part kept."""
    if text_width(content, size) <= width:
        return content
    room, kept = width / size - _ems("…"), ""
    for character in reversed(content) if keep_end else content:
        if (room := room - _ems(character)) < 0:
            break
        kept += character
    return "" if not kept else f"…{kept[::-1]}" if keep_end else f"{kept}…"


def colors_for(labels: Iterable[str | None]) -> dict[str, str]:
    """A fill for each label, sorted by label. `red`, `Dark Blue` and `#80c0ff` get the colour that they name."""
    named = {label: _named_color(label) for label in sorted({label for label in labels if label})}
    others = [label for label, color in named.items() if color is None]
    drawn = {label: PALETTE[index % len(PALETTE)] for index, label in enumerate(others)}
    return {label: color or drawn[label] for label, color in named.items()}


def ink_on(fill: str) -> str:
    """The colour of text that can be read on a `#rrggbb` fill."""
    red, green, blue = bytes.fromhex(fill[1:])
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 135 else PAPER  # ITU-R BT.601 luma


def blend(color: str, other: str, share: float) -> str:
    """A `#rrggbb` colour moved by a share of the way to another."""
    channels = zip(bytes.fromhex(color[1:]), bytes.fromhex(other[1:]), strict=True)
    return "#" + bytes(round(own + (target - own) * share) for own, target in channels).hex()


def _named_color(label: str) -> str | None:
    if re.fullmatch("#[0-9a-fA-F]{6}", label):
        return label.lower()
    words = re.findall("[a-z]+", label.lower())
    color = next((_PAINTS[word] for word in words if word in _PAINTS), None)
    if color and "light" in words:
        return blend(color, PAPER, 0.5)
    return blend(color, "#000000", 0.35) if color and "dark" in words else color


def _ems(character: str) -> float:
    if character in " .,:;'!|/()[]-·fijlrtI":
        return 0.34
    if character in "mwMW@%…" or unicodedata.east_asian_width(character) in "WF":
        return 1.0
    return 0.72 if character.isupper() else 0.57


def _escaped(content: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", content))


def _joined(children: Iterable[Child]) -> str:
    return "".join(
        child if isinstance(child, Markup) else _escaped(child) if isinstance(child, str) else _joined(child)
        for child in children
        if child is not None
    )
