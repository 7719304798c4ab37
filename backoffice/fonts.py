"""The font that documents are printed in."""

from functools import cache
from typing import Any

from django.conf import settings
from django.utils.translation import gettext as _

from backoffice.errors import Refused

FONT = "IPAexGothic"


@cache
def load_font() -> Any:
    from reportlab.pdfbase import pdfmetrics
    from reportlab.pdfbase.ttfonts import TTFont

    font = TTFont(FONT, settings.TAKUSO_ASSETS / "static/fonts/ipaexg.ttf")
    pdfmetrics.registerFont(font)
    return font


def printing_problem(text: str) -> str:
    """A character that the font lacks would print as a box, so it is refused when it is entered."""
    if text.isascii() and text.isprintable():
        return ""
    glyphs = load_font().face.charToGlyph
    lacking = dict.fromkeys(char for char in text if ord(char) not in glyphs and char not in "\r\n")
    if not lacking:
        return ""
    listed = ", ".join(f"{char if char.isprintable() else ''} (U+{ord(char):04X})".strip() for char in lacking)
    return _("Documents cannot print %(characters)s. Use a standard form of the character.") % {"characters": listed}


def printable_reason(text: str) -> str:
    """A reason that a document will print."""
    if not text.strip():
        raise Refused(_("Give a reason."))
    if problem := printing_problem(text):
        raise Refused(problem)
    return text.strip()
