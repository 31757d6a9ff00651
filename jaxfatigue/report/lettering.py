"""Users' names in plots: shown as they were typed, in any script."""

import functools
import io
import re
import warnings
from collections.abc import Iterable
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FixedLocator

from jaxfatigue.io.printable import printable

# Those that come with Windows, macOS and Linux for Chinese, Japanese and Korean.
_FALLBACK_FONTS = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic"),
    *("Hiragino Sans GB", "Hiragino Sans", "Apple SD Gothic Neo", "Arial Unicode MS"),
    *("Noto Sans CJK JP", "Noto Sans CJK SC", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
)
_AUTOMATIC_LABEL = re.compile(r"_(child|container|line|collection|no_?legend)[\d_]*")


def show_in_legend(artists: Iterable[Artist]) -> None:
    """Matplotlib leaves out a label that starts with an underscore, as a gauge's name may."""
    for artist in artists:
        label = str(artist.get_label())
        if label.startswith("_") and not _AUTOMATIC_LABEL.fullmatch(label):
            artist.set_label(f"\N{ZERO WIDTH SPACE}{label}")


def make_legible(artist: Artist) -> bool:
    """Spell out control characters, and add any installed font that the texts may need.

    Returns:
        Whether Matplotlib's own font has all the letters.
    """
    for axis in artist.findobj(Axis):
        if isinstance(axis.get_major_locator(), FixedLocator):
            # Ticks ask their formatter for their texts again at each drawing.
            labels = [label.get_text() for label in axis.get_ticklabels()]
            if labels != (shown := list(map(_shown, labels))):
                axis.set_ticklabels(shown)
    complete = True
    for text in artist.findobj(Text):
        text.set_text(_shown(text.get_text()))
        if not text.get_text().isascii() and not set(map(ord, text.get_text())) <= _letters():
            text.set_fontfamily(["sans-serif", *_installed_fallbacks()])
            complete = False
    return complete


def svg_of(figure: Figure) -> bytes:
    """Letters are outlines, unless our font lacks some. Then the browser draws them all."""
    settings: Any = {
        "svg.hashsalt": "jaxfatigue",  # the same input, the same bytes
        "svg.fonttype": "path" if make_legible(figure) else "none",
    }
    picture = io.BytesIO()
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        figure.savefig(picture, format="svg", metadata={"Date": None, "Creator": None})
    return picture.getvalue()


def _shown(text: str) -> str:
    return printable(text).replace("\t", " ")


@functools.cache
def _letters() -> set[int]:
    font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    return {*font.get_charmap(), ord("\n")}


def _installed_fallbacks() -> list[str]:
    installed = set(font_manager.get_font_names())
    return [name for name in _FALLBACK_FONTS if name in installed]
