"""The sampling rate and the time of day, from the lines above a table. Nothing else in them is kept."""

import re
from datetime import time
from itertools import pairwise

from beatprint.core.recording import MIN_FS
from beatprint.io.channel_names import ECG_WORDS, HERTZ, RATE_WORDS, is_other_signal, normalise_text, seconds_per
from beatprint.io.formats.source import same_rate
from beatprint.io.formats.text.cells import stamped_time

_MAX_LENGTH = 4000
MIN_VAGUE_FS = 100.0  # a lower rate without a clear key may be a filter's or the heart's
_NUMBER = r"(\d{1,3}(?:[ ']\d{3})+|\d{1,9}(?:[.,]\d{1,20})?(?:e[-+]?\d\d?)?)"
_BETWEEN = r"""[\s_"':=,;|]{0,20}"""
_KEYED = re.compile(rf"(?:{RATE_WORDS})(?:[ _(\[/]{{0,3}}(?:in )?(k?)(?:{HERTZ})[)\]]?)?{_BETWEEN}{_NUMBER}( ?khz)?")
_IN_HERTZ = re.compile(rf"(?<![\d.])()(?:{_NUMBER}) ?(?:(k)hz|{HERTZ})")
_PERIOD = re.compile(
    rf"(?:^\W{{0,4}}(?:interval|dt)|sampl\w{{0,4}}[ _]?(?:interval|period)|time[ _]?step)"
    rf"(?: ?[(\[](\w+)[)\]])?{_BETWEEN}{_NUMBER} ?([^\W\d]*)"
)
_PER_SAMPLE = re.compile(rf"(?<![\d.,])(){_NUMBER} ?([^\W\d]{{1,12}}) ?/ ?sample")
_FILTERS = re.compile(r"filt|pass|notch|mains|power|line|cut|band|netz|[hl]pf?\b|фильтр|\d ?(-|to|~) ?\d[\d.]* ?hz")
_TIME_OF_DAY = re.compile(r"(?<![\d:])\d\d?:\d\d?:\d\d?(?:\.\d+)?(?: ?[ap]m\b)?")
_DATE_OR_KEY = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|start|begin|(?<![a-z])(time|zeit|heure|hora)(?![a-z])")
_OTHER_TIMES = re.compile(r"birth|geburt|export|print|saved|modif|(?<![a-z])end|stop|durat|dauer|length|elapsed|total")


def stated_start_time(lines: list[str]) -> time | None:
    """The time of day at which these lines say that the recording began, unless they give several."""
    texts = (normalise_text(line[:_MAX_LENGTH]) for line in lines)
    about_start = [text for text in texts if _DATE_OR_KEY.search(text) and not _OTHER_TIMES.search(text)]
    # Some devices' addresses look like times, but have six fields.
    stamps = [stamp for text in about_start for stamp in _TIME_OF_DAY.findall(re.sub(r"(\w\w:){5}\w\w", "", text))]
    times = {stamped_time(f"1.1.2000 {stamp}") for stamp in stamps}
    return times.pop() if len(times) == 1 else None


def stated_rate(lines: list[str]) -> float | None:
    """The rate in Hz that these lines give, unless they give several."""
    texts = [normalise_text(line[:_MAX_LENGTH]) for line in lines]
    texts += [pair for above, below in pairwise(texts) for pair in _column_pairs(above, below)]
    for find in (_keyed_rates, _rates_from_periods, _lone_frequencies):
        found = [(text, rate) for text in texts for rate in find(text) if rate > 0]
        of_ecg = [rate for text, rate in found if ECG_WORDS.search(text)]
        of_no_other = [rate for text, rate in found if not is_other_signal(text[:100]) or len(found) == 1]
        if rates := of_ecg or of_no_other:
            return rates[0] if all(same_rate(rate, rates[0]) for rate in rates) else None
    return None


def _column_pairs(above: str, below: str) -> list[str]:
    """Keys in one row with their values in the next."""
    keys = re.split(r"[,;\t]", above)
    values = re.split(r"[,;\t]", below)
    pairs = zip(keys, values, strict=True) if len(keys) == len(values) else ()
    return [f"{key} {value}" for key, value in pairs if not re.search(r"\d", key) and re.match(r"\W*\d", value)]


def _keyed_rates(text: str) -> list[float]:
    rates = [_hertz(number, before + after) for before, number, after in _KEYED.findall(text)]
    is_vague = re.match(r"\W*(rate|freq)", text) and not re.search(r"sampl|chant|muestreo|campion|amostr", text)
    if not is_vague:
        return rates
    return [] if re.search("bpm|min", text) else [rate for rate in rates if rate >= MIN_VAGUE_FS]


def _rates_from_periods(text: str) -> list[float]:
    periods = [
        _value(number) * (seconds_per(before or after) or 0)
        for before, number, after in _PERIOD.findall(text) + _PER_SAMPLE.findall(text)
    ]
    return [float(f"{1 / period:.5g}") for period in periods if period]  # a period is printed to some six digits


def _lone_frequencies(text: str) -> list[float]:
    rates = [] if _FILTERS.search(text) else [_hertz(number, kilo) for _, number, kilo in _IN_HERTZ.findall(text)]
    return [rate for rate in rates if rate >= MIN_VAGUE_FS]


def _hertz(number: str, kilo: str) -> float:
    is_thousands = _value(number) < MIN_FS and re.fullmatch(r"[1-9][.,]\d{3}|[124]0,000", number)
    return round(_value(number) * (1000 if kilo or is_thousands else 1), 9)


def _value(number: str) -> float:
    return float(re.sub(r"[ ']", "", number).replace(",", "."))
