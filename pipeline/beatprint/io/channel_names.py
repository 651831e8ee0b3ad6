"""What the names and units of channels mean, in the languages that devices and spreadsheets write."""

import re
import unicodedata
from enum import Enum, auto


class ChannelType(Enum):
    """What a channel's name and unit say that it holds."""

    ECG = auto()
    SHORT_LEAD = auto()  # such as I, V or DI, which may as well be a current, volts or a digital input
    UNKNOWN = auto()
    TIME = auto()
    COUNTER = auto()
    OTHER = auto()


NOT_SAMPLES = (ChannelType.OTHER, ChannelType.TIME, ChannelType.COUNTER)


def _words(pattern: str) -> re.Pattern[str]:
    """Any of these words, with no other letter on either side."""
    return re.compile(rf"(?<![^\W\d_])(?:{'|'.join(pattern.split())})(?![^\W\d_])")


ECG_WORDS = re.compile(r"ecg|ekg|ele[ck]tro[ck]ardio|экг|екг|ηκγ|心电|心電|심전도")
_LEAD = re.compile(
    r"(?:(?:lead|ableitung|abl|derivation|derivacion|derivacao|derivazione|afleiding|отведение|mod) ?)?"
    r"(?:(?:ml|d|l)?i{2,3}|mli|[im]?av[rlf]|m?v ?[1-9]r?|v[xyz]|(?:mcl|cm|cc|ml) ?[1-6]|mcl"
    r"|cs ?\d\d?|v[1-9] v[1-9]|nehb [adij]|frank [xyz]"
    r"|(?:l[al]|vx) r[al]|ll la)"
    r"|(?:lead|ableitung|derivation|derivacion|derivacao|derivazione|afleiding|отведение) ?(?:\d+|[ivabcxyz])"
)
_SHORT_LEAD = re.compile(r"i|v|di|d[1-4]|[ae] ?s|a ?i")
_ELECTRODE = re.compile(r"(?:fp|af|f[ct]?|cp?|tp?|po?|o|[abdeghm])(?:\d{1,3}|z)(?: .*)?")  # of an EEG cap
_ABOUT_HEART = re.compile(r"heart|herz|cardi|puls|beat|bpm|(?<![a-z])hr(?![a-z])")
TIME_WORDS = re.compile(
    _words(r"""
        t ts time\w* \w*timestamps? \w*time elapsed clock date epoch unix utc millis micros nanos \w*zeit zeit\w*
        temps heure horodatage tiempo hora tempo tijd\w* tid aika czas cas ido zaman время час χρονος
    """).pattern
    + "|时间|時間|時刻|시간"
)
HERTZ = r"hz|hert?[zsc]\w{0,4}|sps|samples? ?(?:/|per) ?s\w{0,6}|гц|герц\w?|χερτζ|ヘルツ|赫|헤르츠|هرتز|הרץ|เฮิรตซ์|हर्ट्ज़?"
RATE_WORDS = (
    r"sampl(?:e|ing)[ _-]?(?:rate|freq(?:uency)?)|samples[ _]per[ _]second|(?<![^\W_])(?:fs|sfreq|srate|sps)"
    r"|^\W{0,3}(?:rate|freq(?:uency)?)|abtast(?:rate|frequenz)|messrate|echantillonnage|muestreo|campionamento|amostragem|probkowania"
    r"|(?:sample|bemonsterings)frequentie|samplingsfrekvens|дискретизации|采样频?率|取樣頻?率|サンプリング(?:周波数|レート)"
)
_COUNTER = _words(r"""
    index idx indice n nr no num number nummer numero seq nseq sequence counter row line frame packet package id
    unnamed sampleno samplenum\w* sampleindex
""")
_ABOUT_ECG = _words(r"""
    hr bpm rate rr ibi hrv status quality sqi flag flags marker markers event events annotations? label labels peaks?
    rpeaks? onsets? offsets? phase beats? off loff leadoff contact impedance gain resp\w* edr fs frequency trigger
    triggers trig ttl stim
""")
_OTHER = _words(r"""
    a?bp nibp art pap cvp icp lap rap uap pressure druck blutdruck pression presion \w*pleth\w* ppg bvp pulse? puls
    sp?o sao osat oxygen co etco rsp rip pzt breath\w* atem\w* atmung \w*flow nasal thor\w* abd\w* snor\w* eeg\w*
    eog\w* [hv]eog emg\w* eda\w* gsr scl temp temperature? temperatura acc acce\w* a[xyz] acc[xyz] g[xyz] gyr\w* mag
    magn magnetometer xyz batt\w* position activity steps light lux pcg sound audio mic digital sync dio heartrate
    gaze pupil coordinate
    lo age sex class target patient subject other
""")
_MARKER_NAME = re.compile(
    r"([a-z]+ )?(mark(er)?|event|trig(ger)?|ttl|sti|stim(ulus)?|digital input|annotation|label|note|comment"
    r"|condition|phase|stage|task|trial|markierung|ereignis|kommentar|bedingung)s?"
    r" ?(id|no|code|name|type|value|label|text|channel|\d+)?"
)
_RECORD_NAME = re.compile(
    r"((subj(ect)?|sub|participant|patient|person|proband|user|case|rec(ord(ing)?)?|session|run|exam|study|file)"
    r" ?(id|no|nr|num|number|name|code)?|(ecg|ekg|strip) ?id|[ps]?id)"
)
_GENERIC = _words(r"values? samples? signal amplitude voltage volts? data raw adc analog ch channel exg wert spannung")

_MICRO = r"(?:[uμæ?\ufffd]|aμ|i1⁄4|mc|mi[ck]ro ?)"  # with the usual ways in which a wrong encoding garbles µ
_VOLTS = r"v(?:olts?)?"
_MILLIVOLTS_PER = {
    rf"(?:(?:m|milli) ?{_VOLTS}|мв|毫伏)\.?": 1.0,
    rf"(?:{_MICRO}+ ?{_VOLTS}|мкв|微伏)\.?": 1e-3,
    rf"(?:n|nano ?){_VOLTS}": 1e-6,
    rf"{_VOLTS}|в": 1e3,
}
_SECONDS = r"(?:s|se[ck]s?|seconds?|sekunden?|secondes?|segundos?|secondi)"
_SECONDS_PER = {
    rf"{_SECONDS}|с|сек|秒|초": 1.0,
    rf"(?:m|milli ?){_SECONDS}|millis|мс|毫秒": 1e-3,
    rf"{_MICRO}{_SECONDS}|micros|мкс": 1e-6,
    rf"(?:n|nano ?){_SECONDS}": 1e-9,
    r"mins?|minutes?|minuten": 60.0,
    r"hrs|hours?": 3600.0,
}
_OTHER_UNIT = re.compile(
    r"mm ?hg|cm ?h2o|k?pa|m?bar|%|bpm|/min|1/min|hz|°[cf]?|deg.*|celsius"
    r"|m?g|m/\(?s.*|l/.*|m?l|k?ohms?|ω|microsiemens|db"
)
_ACCENTS = re.compile("[\u0300-\u036f]")
_BARE_UNIT = re.compile(r"adu|adc|a\.?u\.?|nu|n/a|no.units|lsb|counts?|raw|cal|uncal|ticks|-|[hms:.]*:[hms:.]*( .*)?")


def normalise_text(text: str) -> str:
    """Text without case, accents or typographic variants."""
    decomposed = unicodedata.normalize("NFKD", text)
    plain = _ACCENTS.sub("", decomposed)
    return unicodedata.normalize("NFC", plain).casefold().strip()


def millivolts_per(unit: str) -> float | None:
    """The size of a unit of voltage, or None for any other unit."""
    return _size(unit, _MILLIVOLTS_PER)


def seconds_per(unit: str) -> float | None:
    """The size of a unit of time, or None for any other unit."""
    return _size(unit, _SECONDS_PER)


def is_unit(text: str) -> bool:
    """Whether a cell holds a unit, and so not a name."""
    unit = _bare(text)
    return bool(millivolts_per(unit) or seconds_per(unit) or _OTHER_UNIT.fullmatch(unit) or _BARE_UNIT.fullmatch(unit))


def is_known(name: str) -> bool:
    """Whether text is recognisably the name of a column, and so not a title or a person's name."""
    return (
        channel_type(*split_unit(name)) is not ChannelType.UNKNOWN
        or bool(_GENERIC.search(split_words(name)))
        or is_unit(name)
    )


def is_rate_name(name: str) -> bool:
    """Whether a heading says that the sampling rate stands below it."""
    return bool(re.fullmatch(rf"(?:{RATE_WORDS})[ _(\[]*(?:{HERTZ})?[)\]]?", normalise_text(name[:100])))


def is_marker_name(name: str) -> bool:
    """Whether a name is that of a trigger channel, or of a column of markers or conditions."""
    return bool(_MARKER_NAME.fullmatch(split_words(name)))


def is_record_name(name: str) -> bool:
    """Whether a heading says that the column tells whose each row is, or of which recording."""
    return bool(_RECORD_NAME.fullmatch(split_words(name)))


def is_lead_name(name: str) -> bool:
    """Whether a name is that of one particular lead, such as II or V5."""
    return bool(_LEAD.fullmatch(split_words(name)) or _LEAD.fullmatch(normalise_text(name)))


def is_electrode(name: str) -> bool:
    """Whether a name has the form of an EEG electrode's, such as Fp1, Cz or D17."""
    return bool(_ELECTRODE.fullmatch(split_words(name)))


def is_about_heart(name: str) -> bool:
    """Whether a name speaks of the heart, as that of a rate or a pulse does."""
    return bool(_ABOUT_HEART.search(split_words(name)))


def is_other_signal(text: str) -> bool:
    """Whether text names a signal that is not an ECG."""
    return bool(_OTHER.search(split_words(text)))


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit in a heading such as ``ECG [µV]``, ``time_ms`` or ``II (mV) filtered``."""
    for match in re.finditer(r"[(\[{（［]([^()\[\]{}（）［］]+)[)\]}）］]", heading):
        if is_unit(match[1]):
            return " ".join(f"{heading[: match.start()]} {heading[match.end() :]}".split()), match[1].strip()
    ending = re.fullmatch(r"(.+?)(?:[ _]in)?(?:[ _/,.-]+|(?<=[a-z]{3})(?=[A-Z]))([^\W\d_]+)", heading)
    if ending and (millivolts_per(ending[2]) or seconds_per(ending[2])):
        is_lead = normalise_text(ending[2]) == "v" and not re.search(r"volt|[_/]v$", normalise_text(heading))
        if not is_lead:
            return ending[1], ending[2]
    is_only_unit = (millivolts_per(heading) and normalise_text(heading) != "v") or seconds_per(heading)
    return heading, heading if is_only_unit else ""


def channel_type(name: str, unit: str = "") -> ChannelType:
    """What a channel holds, as far as its name and unit tell."""
    words = split_words(name)
    is_voltage = millivolts_per(unit) is not None
    if _OTHER_UNIT.fullmatch(_bare(unit)) or _ABOUT_ECG.search(words):
        return ChannelType.OTHER
    if not is_voltage and (TIME_WORDS.search(words) or (seconds_per(unit) and not _OTHER.search(words))):
        return ChannelType.TIME
    if ECG_WORDS.search(words) or is_lead_name(name):
        return ChannelType.ECG
    if _OTHER.search(words):
        return ChannelType.OTHER
    if not is_voltage and (_COUNTER.search(words) or name.endswith("#")):
        return ChannelType.COUNTER
    return ChannelType.SHORT_LEAD if _SHORT_LEAD.fullmatch(words) else ChannelType.UNKNOWN


def split_words(name: str) -> str:
    """Folded words with single spaces, from camelCase, snake_case or anything else."""
    return " ".join(re.findall(r"[^\W_]+", normalise_text(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name))))


def _bare(unit: str) -> str:
    return normalise_text(unit).strip("()[]{}'\"* ")


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    bare = _bare(unit)
    return next((size for pattern, size in sizes.items() if re.fullmatch(pattern, bare)), None)
