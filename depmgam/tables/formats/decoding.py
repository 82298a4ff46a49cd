"""Bytes to text."""

import codecs
import re
import unicodedata
from collections.abc import Iterable

from depmgam.tables.problems import Problem, problem_of, quoted, refusal

# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp850", "mac_roman", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932")
_SAVE_AGAIN = 'Save it as "CSV UTF-8", or name its encoding with the setting  encoding.'


def decode(
    data: bytes, file: str, encoding: str | None = None, words: Iterable[str] = ()
) -> tuple[str, str, list[Problem]]:
    """The text of a file, its encoding, and a warning if the encoding had to be guessed.

    `words` are expected in the text, and those with accents tell one code page from another.
    """
    chosen = _marked(data) or encoding
    problems = []
    if chosen is None and _is_mostly_utf8(data):
        chosen = "utf-8"
    elif chosen is None:
        chosen = _guess_code_page(data, words)
        problems.append(_guess_warning(data.decode(chosen, errors="replace"), file, chosen))
    try:
        text = data.decode(chosen)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(chosen, errors="replace").count("\n") + 1
        raise refusal(file, f"The file is not valid {chosen} text.", _SAVE_AGAIN, lines=[line]) from None
    except (LookupError, ValueError):
        raise refusal(file, f'"{chosen}" is not a text encoding.', 'Try "utf-8" or "cp1252".') from None
    text = text.rstrip("\x00\x1a")  # padding, and the end-of-file mark of DOS programs
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        message = "There is a zero byte here, so the file is damaged, or is neither text nor a workbook."
        raise refusal(file, message, "Save the table again as CSV or .xlsx.", lines=[line])
    return text.lstrip("\ufeff"), chosen, problems


def _marked(data: bytes) -> str | None:
    """The encoding that the bytes themselves show: by a mark, or by UTF-16's zero in every other place."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > 0.3 * len(data[:2000]) and min(even, odd) < 0.1 * max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    """A code page hardly ever forms UTF-8 by chance, so a few bad bytes among good ones are damage."""
    text = data.decode("utf-8", errors="surrogateescape")
    bad = len(re.findall("[\udc80-\udcff]", text))
    return not bad or len(re.findall("[\x80-\ud7ff]", text)) > 2 * bad


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes, words: Iterable[str]) -> str:
    sample = b"\n".join(line[:2000] for line in data.splitlines() if not line.isascii())[:100_000]
    accented = {unicodedata.normalize("NFC", word).casefold() for word in words if not word.isascii()}
    possible = [page for page in _CODE_PAGES if _decodes(data, page)]  # cp850 decodes any bytes
    texts = {page: sample.decode(page, errors="replace") for page in possible}
    found = {page: sum(word in text.casefold() for word in accented) for page, text in texts.items()}
    if max(found.values()):
        return max(possible, key=found.__getitem__)
    # Statistical detection mistakes a few Spanish words for Czech, so it only judges what is not Western.
    if "cp1252" in texts and not re.search(r"[^\x00-\x7f]{4}|[a-z][^\w\x00-\x7f\xa0’][a-z]", texts["cp1252"]):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=possible).best()
    return best.encoding if best is not None and _decodes(data, best.encoding) else possible[0]


def _guess_warning(text: str, file: str, encoding: str) -> Problem:
    first = re.search(r"[^\x00-\x7f]\w{0,20}", text)
    start, end = first.span() if first else (0, 0)
    word = re.split(r"\W", text[max(start - 20, 0) : start])[-1] + text[start:end]
    return problem_of(
        "reading-guessed",
        file,
        (len(re.findall(r"\r\n?|\n", text[:start])) + 1,),
        None,
        f"The file is not UTF-8 and was read as {encoding}, which gives {quoted([word])}.",
        f'If that is right, set  encoding = "{encoding}"; if not, save the file as "CSV UTF-8".',
    )
