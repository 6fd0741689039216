"""Detect a text file's character encoding, and transcode it to UTF-8."""

import codecs
import re

import pyarrow as pa

from windh2_data.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DETECTED_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1251", "cp1257", "cp1253"),
    *("gb18030", "cp932", "cp949", "big5hkscs", "euc_jis_2004"),
)
_RARE_PAGES = ("cp850", "mac_roman")
"""Code pages that are chosen only if an expected name appears in them."""
_CONTROL_BYTES = bytes(code for code in range(1, 32) if chr(code) not in "\t\n\r")
NUL_SIGN = "\u2400"
"""Replaces a NUL byte, so that it invalidates only the cell that holds it."""
_FULL_WIDTH = {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789.-+:/"}
TO_PLAIN_DIGITS = str.maketrans(_FULL_WIDTH)
"""Maps the full-width digits and punctuation of East Asian keyboards to ASCII."""


def with_plain_digits(text: bytes) -> bytes:
    """Replace full-width digits and punctuation in UTF-8 text by their ASCII forms."""
    if b"\xef" in text:  # Every full-width form starts with this byte.
        for wide, plain in _FULL_WIDTH.items():
            text = text.replace(wide.encode(), plain.encode())
    return text


# NUL bytes at a cell's end are padding, and at a line's start are left by a crash. Mid-cell, text is lost.
_NUL_RUN = re.compile(rb'[^\0\r\n]\0{16,}+[^\r\n,;\t|"]')


def decode(content: bytes, place: str, expected: tuple[str, ...] = ()) -> tuple[bytes, str | None]:
    """Transcode a text file to UTF-8 with no byte-order mark.

    A file does not declare its code page. Digits are the same in all of them, so only names can be misread.
    The page that shows most of the expected names is taken, and among equals the one that chardet finds
    likeliest.

    Parameters
    ----------
    content : bytes
        The file's bytes.
    place : str
        The file's name in error messages.
    expected : tuple[str, ...], optional
        Names that the file should contain, such as those of the wanted columns.

    Returns
    -------
    text : bytes
        The content in UTF-8, with `NUL_SIGN` for each NUL byte.
    code_page : str or None
        The code page, if one had to be guessed.

    Raises
    ------
    InputError
        If the content is binary, truncated or damaged.
    """
    if encoding := _wide_encoding(content):
        try:
            content = content.decode(encoding).encode()
        except UnicodeError:
            raise InputError(
                f"{place}: its {encoding} text is cut short or damaged; export it again"
            ) from None
    while content.startswith(codecs.BOM_UTF8):
        content = content.removeprefix(codecs.BOM_UTF8)
    if content.endswith((b"\x1a", b"\0")):
        content = content.rstrip(b"\x1a\0")
    start = content[:65536]
    if b"\0" in start and len(start.translate(None, _CONTROL_BYTES)) < 0.98 * len(start):
        raise InputError(
            f"{place}: not a table that can be read; it is damaged, or not CSV, Excel, HTML, JSON, XML or "
            "Parquet"
        )
    if b"\0" in content and (nul_run := _NUL_RUN.search(content)):
        line = content.count(b"\n", 0, nul_run.start()) + 1
        raise InputError(
            f"{place}: not a table that can be read; line {line} is damaged by a run of zero bytes, so it "
            "may join two rows. Take that line out, or export the file again"
        )
    text, page = (
        (content, None) if content.isascii() or _is_utf8(content) else _from_code_page(content, expected)
    )
    return text.replace(b"\0", NUL_SIGN.encode()), page


def _wide_encoding(content: bytes) -> str | None:
    """Return the UTF-16 or UTF-32 codec that a byte-order mark or frequent zero bytes show, if any."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:4096].rstrip(b"\0")
    if start.count(0) <= len(start) // 4:
        return None
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _from_code_page(content: bytes, expected: tuple[str, ...]) -> tuple[bytes, str]:
    """Transcode text that is not valid UTF-8, and return it with the code page that was assumed."""
    head = content[:1_000_000]
    as_utf8 = head.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") < len(as_utf8) - len(as_utf8.encode("ascii", "ignore")):
        return content.decode(errors="replace").encode(), "UTF-8 with stray bytes"

    def expected_names_in(page: str) -> int:
        text = head.decode(page, "replace").lower()
        return sum(name.lower() in text for name in expected if not name.isascii())

    page = max((_detected_page(head), *_DETECTED_PAGES, *_RARE_PAGES), key=expected_names_in)
    return content.decode(page, "replace").encode(), page


def _detected_page(head: bytes) -> str:
    """Detect the code page from the non-ASCII cells alone, which rows of digits would outweigh."""
    import chardet

    cells = dict.fromkeys(cell for cell in re.split(rb"[\r\n\t,;]", head[:200_000]) if not cell.isascii())
    detected = chardet.detect(b" ".join(cells), include_encodings=_DETECTED_PAGES, compat_names=False)
    return detected["encoding"] or _DETECTED_PAGES[0]


def _is_utf8(content: bytes) -> bool:
    offsets = pa.array([0, len(content)], pa.int64()).buffers()[1]
    try:  # Arrow checks in place, where decoding would copy the file.
        pa.LargeStringArray.from_buffers(1, offsets, pa.py_buffer(content)).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True
