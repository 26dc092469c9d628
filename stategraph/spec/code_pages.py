"""Guess the Windows code page of text that is not UTF-8.

The two agree on ASCII, and give each other byte a character of its own. So a wrong guess garbles
names but keeps them apart, and leaves numbers alone. The exception is `×÷²³¹`, which in cp1251 are
the bytes of letters.
"""

import re

NAMES = {"cp1252": "Windows-1252 (Western)", "cp1251": "Windows-1251 (Cyrillic)"}
_SAMPLE = 200_000
_PUNCTUATION = "\xa0\xad«»‘’“”„–—…•·°±µ§©®™€‰"
_ACCENTED, _CYRILLIC = "À-ÖØ-öø-ÿŠšŽžŒœ", "А-яЁёІіЇїЄєҐґЎў"
# What the letters of a DOS code page turn into.
_SIGN_IN_A_WORD = r"(?<=[^\0-\x7f])[§©®ª]|[§©®ª](?=[^\0-\x7f\xa0])"
_UNLIKELY = {
    "cp1252": re.compile(
        rf"[^\0-\x7f{_PUNCTUATION}{_ACCENTED}×÷²³¹ºª£¿¡½¼¾]"
        rf"|(?<![A-Za-z])[{_ACCENTED}]{{2,}}(?![A-Za-z])|[{_ACCENTED}]{{4,}}|{_SIGN_IN_A_WORD}"
    ),
    "cp1251": re.compile(
        rf"[^\0-\x7f{_PUNCTUATION}{_CYRILLIC}№]"
        rf"|(?<=[A-Za-z])[{_CYRILLIC}]|[{_CYRILLIC}](?=[A-Za-z])|(?<=[а-я])[А-ЯЄҐЎ]"
        rf"|{_SIGN_IN_A_WORD}"
    ),
}
_SIGNS = re.compile("[×÷²³¹]")


def guess(content: bytes) -> str | None:
    """None if the text reads well in neither."""
    sample = re.sub(rb"[\0-\x7f]{3,}", lambda run: run[0][:1] + b" " + run[0][-1:], content)
    sample = sample[:_SAMPLE]
    beyond_ascii = sum(byte > 0x7F for byte in sample)
    in_utf8 = sum(not letter.isascii() for letter in sample.decode("utf-8", "ignore"))
    if b"\0" in content or in_utf8 >= sample.decode("utf-8", "replace").count("\ufffd"):
        return None  # no text at all, or UTF-8 with a flaw
    oddities = {
        name: sum(map(len, pattern.findall(sample.decode(name, "replace"))))
        for name, pattern in _UNLIKELY.items()
        if "\ufffd" not in content.decode(name, "replace")
    }
    best = min(oddities, key=oddities.__getitem__, default=None)
    return best if best and oddities[best] <= beyond_ascii / 6 else None


def name_or_formula(content: bytes) -> re.Match[str] | None:
    """A key that is one name in cp1251, and in cp1252 a product or a power of other keys."""
    text = content.decode("cp1252", "replace")
    keys = {key[1]: key for key in re.finditer(r"(?<![\w×÷])([\w×÷]+)[\"']? *:", text)}
    for name, key in keys.items():
        parts = _SIGNS.split(name)
        are_known = (part in keys or part.isdigit() or not part for part in parts)
        if len(parts) > 1 and parts[0] and all(are_known):
            return key
    return None
