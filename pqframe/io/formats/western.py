"""Whether bytes that are not UTF-8 read as Western European text in Windows-1252."""

import re

# Enough words to judge by, and few enough to cost nothing in a large file.
_JUDGED_BLOCKS = 16
# A name or two may look odd in any language.
_FOREIGN_SHARE = 0.1

_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_CAPITAL = rb"[\x8a\x8c\x8e\x9f\xc0-\xd6\xd8-\xde]"
_ACCENTED = rb"[\x8a\x8c\x8e\x9a\x9c\x9e\x9f\xc0-\xd6\xd8-\xf6\xf8-\xff]"
_LETTER = rb"(?:[A-Za-z]|%b)" % _ACCENTED
_SIGNS_OF_ANOTHER = (
    rb"[\x80-\xff]{4}",  # Cyrillic, Greek, Chinese and the like use no ASCII letters
    # A word without any, but for the Western words of one letter
    rb"^(?![\xc0\xc1\xc5\xc8\xc9\xd8\xe0\xe1\xe5\xe8\xe9\xed\xf3\xf6\xf8]$)"
    rb"[\x80-\xff]*%b[\x80-\xff]*$" % _ACCENTED,
    rb"[\x82\x83\x88\x98\xa4\xa6\xa8\xac\xaf\xb8]",  # signs that nobody types
    rb"[a-z]%b" % _CAPITAL,  # the small letters of Mac Roman
    # Signs where Central European and DOS code pages have letters
    rb"%b[\x84\x86\x87\x89\x8b\x94\xa1-\xa3\xa5\xb1\xb3\xb9\xbc-\xbf]%b" % (_LETTER, _LETTER),
    rb"[\xc2\xc3][\x80-\xbf]",  # UTF-8 mixed in
)
_FOREIGN = re.compile(b"|".join(_SIGNS_OF_ANOTHER))


class WesternEvidence:
    """The words with bytes outside ASCII that have been seen so far."""

    def __init__(self) -> None:
        self._words: set[bytes] = set()
        self._blocks = 0

    def add(self, block: bytes) -> None:
        if self._blocks < _JUDGED_BLOCKS and not block.isascii():
            self._blocks += 1
            self._words.update(word for word in _WORD.findall(block) if not word.isascii())

    def is_convincing(self) -> bool:
        foreign = sum(1 for word in self._words if _FOREIGN.search(word))
        return foreign <= _FOREIGN_SHARE * len(self._words)
