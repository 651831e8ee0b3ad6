"""Where a beat's waves lie if nobody marked them, in samples at `FS` from the beat. They are generous."""

from beatprint.transforms.conditioning import FS

P_ONSET = -int(0.25 * FS)
QRS_ONSET = -int(0.065 * FS)
QRS_OFFSET = int(0.08 * FS)
LATEST_T_OFFSET = int(0.55 * FS)
