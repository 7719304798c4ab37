"""Text for programs that take only Shift_JIS."""

import unicodedata

# Unicode has twins for these, and Windows' code page has only one of each pair.
TWINS = str.maketrans("〜−—–‑‒‖¢£¬¥‾\u00a0", "～－―－‐－∥￠￡￢￥￣ ")
# 〓 is the printer's mark for a character that is not available.
STAND_IN = "〓"


def fit_cp932(text: str) -> tuple[str, list[str]]:
    """The text as cp932 can hold it, and each character that it cannot."""
    if text.isascii():
        return text, []
    kept, lost = [], []
    # Composing the whole text would turn 﨑 and other compatibility kanji into their plain forms.
    for character in _with_voicing_marks_joined(text).translate(TWINS):
        try:
            character.encode("cp932")
            kept.append(character)
        except UnicodeEncodeError:
            kept.append(STAND_IN)
            lost.append(character)
    return "".join(kept), lost


def cp932_width(text: str) -> int:
    return len(text.encode("cp932"))


def _with_voicing_marks_joined(text: str) -> str:
    joined = ""
    for character in text:
        if character in "\u3099\u309a" and joined:
            joined = joined[:-1] + unicodedata.normalize("NFC", joined[-1] + character)
        else:
            joined += character
    return joined
