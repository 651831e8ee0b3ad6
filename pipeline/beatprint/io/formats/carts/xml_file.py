"""Parse a cart's XML without expanding entities or fetching anything, and find its elements by their bare names."""

import base64
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from beatprint.io.formats.source import UnreadableError

MAX_XML_BYTES = 512 << 20


def parse_xml(path: Path) -> Element:
    """Return the root element, with the namespaces taken off all tags."""
    if path.stat().st_size > MAX_XML_BYTES:
        raise UnreadableError(f"is XML of over {MAX_XML_BYTES >> 20} MB; export it as EDF or ISHNE")
    try:
        root = fromstring(_decode(path.read_bytes()))
    except DefusedXmlException:
        raise UnreadableError("defines XML entities, which are never expanded; export it again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_at(element: Element, path: str) -> str:
    """The text of the first element at a path; empty if there is none."""
    return (element.findtext(path) or "").strip()


def attribute_at(element: Element, path: str, name: str) -> str:
    """An attribute of the first element at a path; empty if there is none."""
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


def decimal(text: str) -> float:
    """A number, which carts set to some languages write with a comma."""
    return float(text.replace(",", "."))


def spelt_numbers(text: str) -> np.ndarray:
    """The numbers in a text, which are set apart by spaces or commas."""
    return np.array(text.replace(",", " ").split(), float)


def base64_bytes(text: str) -> bytes:
    """The bytes of Base64 text that may be broken into lines."""
    return base64.b64decode("".join(text.split()), validate=True)


def _decode(content: bytes) -> str:
    """Go by the bytes, since a file that has passed through other tools often declares the encoding it once had.

    Only ASCII matters to us, so a wrong guess at the rest does no harm.
    """
    start = content[:4]
    if b"\0" not in start:
        text = content.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    else:
        text = content.decode("utf-16-be" if start.startswith((b"\xfe\xff", b"\0")) else "utf-16-le", "replace")
    return re.sub(r"^\ufeff?\s*(<\?xml[^>]*\?>)?", "", text).rstrip("\0\x1a")
