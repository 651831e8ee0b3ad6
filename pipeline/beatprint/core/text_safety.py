"""Text that comes from a file stays text, on a terminal and in a spreadsheet."""

import unicodedata

# Controls, direction overrides, undecodable bytes, and line and paragraph separators.
_UNPRINTABLE = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: object) -> str:
    """One line of text, with every character that could steer a terminal spelt as its escape."""
    return "".join(
        ascii(character)[1:-1] if unicodedata.category(character) in _UNPRINTABLE else character
        for character in str(text)
    )


def escape_csv_formula(text: str) -> str:
    """Printable text that a spreadsheet will not run: an apostrophe goes before the start of a formula."""
    # Where the list separator is a semicolon, a spreadsheet starts a new cell after each one.
    return ";".join(
        f"'{part}" if unicodedata.normalize("NFKC", part).lstrip(' "').startswith(_FORMULA_STARTS) else part
        for part in printable(text).split(";")
    )
