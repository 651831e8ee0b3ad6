"""From observations to the beats' classes, the rhythms and the signal's quality. No signal is needed here."""
