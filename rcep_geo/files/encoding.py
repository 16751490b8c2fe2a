"""Guess the encoding of text that does not state one."""

import re

_NO_WESTERN_LETTER = rb"[\x80-\xbf]"
"""In Western code pages, the accented letters lie above these bytes."""


def fits_encoding(data: bytes, encoding: str) -> bool:
    """Tell whether text that is not UTF-8 may be in an encoding that was named for another file."""
    try:
        text = data.decode(encoding)
    except UnicodeError:
        return False
    # GBK and its like would swallow a Western accent together with the letter after it.
    only_letters = not re.search(_NO_WESTERN_LETTER, data)
    return not (len(text) < len(data) and only_letters and guess_encoding(data) == "cp1252")


def guess_encoding(data: bytes) -> str:
    """Name the likeliest encoding. Text that is UTF-8 but for some damage counts as UTF-8."""
    runs = re.findall(rb"[\x80-\xff]+", data)
    high = sum(map(len, runs))
    if data.decode("utf-8", "replace").count("\ufffd") <= 0.25 * high:
        return "utf-8"
    if high < 1.7 * len(runs):  # Lone accents among Latin letters.
        return "cp1252"
    # Common Chinese characters are pairs of high bytes, led by one below 0xD8; the small letters
    # of one-byte alphabets lie above that.
    leads = [byte for run in runs for byte in run[::2]]
    if sum(byte < 0xD8 for byte in leads) > 0.85 * len(leads):
        if "\ufffd" not in data.decode("gbk", "replace")[:-1]:  # A sample may end in mid-letter.
            return "gbk"
    elif all(len(run) <= 2 for run in runs):  # As in "ção".
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(data).best()
    return best.encoding if best else "cp1252"
