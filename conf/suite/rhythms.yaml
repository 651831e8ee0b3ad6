# @package _global_
# Every test set with rhythms: Holters, malignant ventricular rhythms, arrests, alarms, and handheld and hospital strips.
trials:
  - {set: mitdb-ds2}
  - {set: vfdb-test}
  - {set: cudb-test}
  - {set: cinc2015-test, leads: together}
  - {set: cinc2017-test}
  - {set: ptbxl-test, leads: together}
  - {set: chapman-test, leads: together}
