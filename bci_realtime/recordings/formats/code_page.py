"""Text that is not UTF-8. Its bytes do not say which code page they are in, but the user's labels can."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from bci_realtime.config.inputs import InputSettings
from bci_realtime.errors import listing

_WESTERN = "cp1252"
_CODE_PAGES = (
    *(_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "euc_jp", "cp850", "cp852", "cp866", "koi8_r", "koi8_u"),
    *("iso8859_2", "iso8859_5", "iso8859_7", "iso8859_15", "mac_roman", "mac_latin2", "mac_cyrillic"),
)
# No code page uses a byte below 0x40 as the second half of a character.
_WORD_BYTES = re.compile(rb"[\x40-\xff]+")
_SYMBOLS = "µ°²\u00a0’".encode(_WESTERN)
"""Found in units and numbers, so they are no sign of a label."""
_WESTERN_CHARACTERS = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(128, 256)}
_MOST_WORDS = 5000


@dataclass(frozen=True)
class CodePage:
    name: str = _WESTERN
    is_settled: bool = False
    notes: tuple[str, ...] = ()

    def decode(self, data: bytes) -> str:
        """UTF-8 is tried first, as a file that several programs have added to can hold both."""
        if self.name == _WESTERN:  # Unlike other code pages, its words next to never pass for UTF-8.
            return data.decode("utf-8", "surrogateescape").translate(_WESTERN_CHARACTERS)
        return data.decode("utf-8") if _is_utf8(data) else data.decode(self.name, "replace")


def settle_code_page(source: str, texts: Iterable[bytes], options: InputSettings) -> CodePage:
    """`input.encoding`, else the one that spells the labels of --events, else a guess with a warning."""
    if options.encoding:
        return CodePage(options.encoding, is_settled=True)
    words: dict[bytes, None] = {}
    for text in texts:
        if not _is_utf8(text):
            found = _WORD_BYTES.findall(text)
            words |= {word: None for word in found if not word.translate(None, _SYMBOLS).isascii()}
            if len(words) > _MOST_WORDS:
                break
    if not words:
        return CodePage()
    wanted = _foreign_words(" ".join([*options.events, options.markers or "", *options.channels]))
    matches = {
        page: len(wanted & _foreign_words(b"  ".join(words).decode(page, "replace"))) for page in _CODE_PAGES
    }
    if matches[best := max(matches, key=matches.__getitem__)]:
        return CodePage(best, is_settled=True)
    examples = listing((f'"{CodePage().decode(word)[:20]}"' for word in words), 3)
    note = (
        f'"{source}" is not in UTF-8, so its encoding is taken to be Windows-1252, which gives '
        f"{examples}. If that is garbled, name its labels with --events, or its code page as in "
        "--set input.encoding=cp1251."
    )
    return CodePage(notes=(note,))


def _foreign_words(text: str) -> set[str]:
    words = re.split(r"[\x00-\x40\[-`{-\x7f]+", unicodedata.normalize("NFC", text).casefold())
    return {word for word in words if not word.isascii()}


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return False
    return True
