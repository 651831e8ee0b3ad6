"""How each database's records are put to a model, and what its marks and codes say of them."""

from dataclasses import replace
from pathlib import Path

from beatprint.core import rhythms
from beatprint.core.annotations import Annotations
from beatprint.core.recording import Recording
from beatprint.core.spans import Span, clip_spans
from beatprint.datasets.sets import CHAPMAN, CINC2015, CINC2017, CUDB, PTBXL
from beatprint.datasets.strip_labels import ALARM_S, read_alarm, read_hospital_strip, read_strip_label
from beatprint.evaluation.references import BEAT_EXTENSION, AnnotatedRecord, beside, read_own_annotations
from beatprint.evaluation.settings import OWN, Trial
from beatprint.io.annotations import CLASS_MAPPINGS, read_beats, read_waves
from beatprint.io.reading import read
from beatprint.metrics import strip_scores
from beatprint.metrics.alarm_scores import JudgedAlarm
from beatprint.metrics.compare import Reference
from beatprint.metrics.rhythm_scores import VT_OR_VF
from beatprint.metrics.wave_scores import lead_consensus

SPARSE_WAVE_EXTENSION = "q1c"
TWELVE_LEAD_DATABASES = ("ludb", CHAPMAN, PTBXL)
USUAL_OF_TWELVE_LEADS = "ii"
LUDB_COMPLETE_BLOCK = "III degree AV"  # in such records LUDB leaves the P waves unmarked
BEFORE_ALARM_S = 60

# A strip takes the class of the first code that it has. First the 2017 challenge's, then those of SNOMED CT.
STRIP_CLASS_OF_CODE = {
    "N": rhythms.SINUS,
    "A": rhythms.ATRIAL_FIBRILLATION,
    "~": strip_scores.NOISY_STRIP,
    "164890007": rhythms.ATRIAL_FLUTTER,
    "164889003": rhythms.ATRIAL_FIBRILLATION,
    "426761007": rhythms.SUPRAVENTRICULAR_RUN,
    "426783006": rhythms.SINUS,
    "426177001": rhythms.SINUS,  # bradycardia
    "427084000": rhythms.SINUS,  # tachycardia
    "427393009": rhythms.SINUS,  # arrhythmia
}
STRIP_CLASS_OF_SCP_CODE = {
    "PACE": rhythms.PACED,
    "AFLT": rhythms.ATRIAL_FLUTTER,
    "AFIB": rhythms.ATRIAL_FIBRILLATION,
    "PSVT": rhythms.SUPRAVENTRICULAR_RUN,
    "SVTAC": rhythms.SUPRAVENTRICULAR_RUN,
    "2AVB": rhythms.AV_BLOCK,
    "3AVB": rhythms.AV_BLOCK,
    "SVARR": None,  # "supraventricular arrhythmia" may be any of several
    "SR": rhythms.SINUS,
    "SARRH": rhythms.SINUS,
    "SBRAD": rhythms.SINUS,
    "STACH": rhythms.SINUS,
}
SCP_ECTOPY = frozenset({"PAC", "PVC", "BIGU", "TRIGU", "PRC(S)"})
SCORED_ALARMS = {"Asystole": rhythms.ASYSTOLE, "Ventricular_Tachycardia": VT_OR_VF, "Ventricular_Flutter_Fib": VT_OR_VF}
OTHER_SIGNAL_OF_CHANNEL = {"PLETH": "pulse", "ABP": "pressure", "RESP": "breathing"}

Columns = tuple[int, ...]


def read_record(record: AnnotatedRecord) -> Recording:
    """Return what may be labelled. Of an alarm's record that is the minute before it, in every channel."""
    if record.database != CINC2015:
        return read(record.path)
    alarm = read_alarm(record.path)
    whole = read(record.path, lead=[*alarm.ecg_channels, *alarm.other_channels])
    start = round((ALARM_S - BEFORE_ALARM_S) * whole.fs)
    return replace(whole, signal=whole.signal[start : round(ALARM_S * whole.fs)])


def patient_of(record: AnnotatedRecord) -> str:
    """Only PTB-XL names its patients. Any other record is taken as a patient of its own."""
    return str(read_hospital_strip(record.path).patient) if record.database == PTBXL else record.name


def lead_selections(record: AnnotatedRecord, recording: Recording, trial: Trial) -> list[tuple[Columns, Reference]]:
    """Return each choice of the recording's columns that the trial labels, with what it is scored against."""
    if record.database == CINC2015:
        return _alarm_selections(record.path, trial)
    usual = 0
    if record.database in TWELVE_LEAD_DATABASES:
        usual = [lead.lower() for lead in recording.leads].index(USUAL_OF_TWELVE_LEADS)
    choices = _choose_leads(trial, len(recording.leads), usual)
    if record.database == "ludb":
        return [(chosen, _ludb_reference(record.path, recording, chosen)) for chosen in choices]
    reference = _reference(record, recording, trial)
    return [(chosen, reference) for chosen in choices] if reference else []


def _choose_leads(trial: Trial, leads: int, usual: int) -> list[Columns]:
    if trial.leads == "together":
        return [tuple(range(leads))]
    if trial.leads == "each":
        return [(column,) for column in range(leads)]
    return [(usual,)]


def _alarm_selections(record: Path, trial: Trial) -> list[tuple[Columns, Reference]]:
    alarm = read_alarm(record)
    kind = SCORED_ALARMS.get(alarm.kind)
    reference = Reference(alarm=JudgedAlarm(kind, alarm.is_true) if kind else None)
    selections = [(chosen, reference) for chosen in _choose_leads(trial, len(alarm.ecg_channels), 0)]
    for column, channel in enumerate(alarm.other_channels, len(alarm.ecg_channels)):
        selections.append(((column,), Reference(other_signal=OTHER_SIGNAL_OF_CHANNEL[channel])))
    return selections


def _reference(record: AnnotatedRecord, recording: Recording, trial: Trial) -> Reference | None:
    if record.database == OWN:
        return Reference(read_own_annotations(record.path, recording, trial.classes))
    if record.database == PTBXL:
        return _hospital_reference(record.path)
    if record.database in (CINC2017, CHAPMAN):
        label = read_strip_label(record.path)
        classes = (name for code, name in STRIP_CLASS_OF_CODE.items() if code in label)
        return Reference(strip_class=next(classes, rhythms.OTHER_RHYTHM))
    if record.database == "qtdb" and not trial.set.endswith("-beats"):
        return Reference(Annotations(waves=read_waves(record.path, SPARSE_WAVE_EXTENSION)), sparse=True)

    samples = len(recording.signal)
    annotations = read_beats(record.path, samples, BEAT_EXTENSION, CLASS_MAPPINGS[trial.classes])
    if record.database == CUDB:  # it marks every beat as normal, and leaves some ventricular tachycardia unmarked
        episodes = [span._replace(name=rhythms.VENTRICULAR_FIBRILLATION) for span in annotations.ignored]
        over_the_rest = (Span(0, samples, rhythms.OTHER_RHYTHM), *clip_spans(episodes, 0, samples))
        return Reference(Annotations(rhythms=over_the_rest), only_fibrillation=True)
    if record.database == "svdb":  # it marks no rhythms, but for one stray note
        annotations = replace(annotations, rhythms=())
    return Reference(annotations)


def _hospital_reference(record: Path) -> Reference | None:
    """Return None for a strip whose codes name no rhythm."""
    strip = read_hospital_strip(record)
    strip_class = next((name for code, name in STRIP_CLASS_OF_SCP_CODE.items() if code in strip.codes), None)
    if strip_class is None:
        return None
    is_plain = strip_class == rhythms.SINUS and not strip.codes & SCP_ECTOPY and not strip.extra_beats
    belongs = {
        strip_scores.PLAIN_SINUS: is_plain,
        strip_scores.SINUS_ARRHYTHMIA: is_plain and "SARRH" in strip.codes,
        strip_scores.LONG_PR: is_plain and "1AVB" in strip.codes,
        strip_scores.ATRIAL_ECTOPY: strip_class == rhythms.SINUS and "PAC" in strip.codes,
        strip_scores.VENTRICULAR_ECTOPY: "PVC" in strip.codes,
    }
    return Reference(strip_class=strip_class, strip_groups=tuple(group for group in belongs if belongs[group]))


def _ludb_reference(record: Path, recording: Recording, columns: Columns) -> Reference:
    leads = [read_waves(record, recording.leads[column]) for column in columns]
    waves = leads[0] if len(leads) == 1 else lead_consensus(leads, recording.fs)
    without_p = LUDB_COMPLETE_BLOCK in beside(record, "hea").read_text("latin-1")
    return Reference(Annotations(waves=waves), without_p=without_p)
