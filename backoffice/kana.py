"""Names as banks write them."""

import re
import unicodedata

import jaconv

SMALL_KANA = str.maketrans("ァィゥェォッャュョヮヵヶヰヱヲ", "アイウエオツヤユヨワカケイエオ")
LONG_MARKS = dict.fromkeys(map(ord, "ー‐‑‒–—―−"), "-")
# Letters in brackets stand for a company's form: カ) before the name, (カ after it, and (カ) inside.
FORMS = "カ|ユ|ド|メ|シヤ|シ|ザイ|イ|ガク|フク|トクヒ|ドク|エイ|シユツ"
FORM_MARKS = re.compile(rf"\((?:{FORMS})\)|^(?:{FORMS})\)|\((?:{FORMS})$")
FORM_WORDS = re.compile(
    "(?:カブシキ|ユウゲン|ゴウドウ|ゴウメイ|ゴウシ)[カガ]イシヤ|(?:イツパン|コウエキ)?(?:シヤ|ザイ)ダンホウジン"
    r"|株式会社|有限会社|合同会社|\([株有同]\)"
)
BANK_CHARACTERS = re.compile(r"[0-9A-Z ｱ-ﾝﾞﾟ().-]")


def _plain_katakana(name: str) -> str:
    # NFKC would turn a free-standing voicing mark into a space and a mark.
    joined = unicodedata.normalize("NFKC", name.replace("゛", "\u3099").replace("゜", "\u309a"))
    return jaconv.hira2kata(joined).upper().translate(SMALL_KANA | LONG_MARKS)


def name_key(name: str) -> str:
    """What two spellings of a name share: no width, small kana, long vowels, spaces or company form."""
    bare = FORM_WORDS.sub("", FORM_MARKS.sub("", re.sub(r"\s", "", _plain_katakana(name))))
    return re.sub(r"[-・.,()/、。]", "", bare)


def bank_text(name: str) -> tuple[str, list[str]]:
    """The name in the characters that a Zengin file allows, and those of its characters that have no such form."""
    text = jaconv.z2h(_plain_katakana(name).replace("・", "."), kana=True)
    return text, [character for character in dict.fromkeys(text) if not BANK_CHARACTERS.fullmatch(character)]
