# @package _global_
# Every test set with beat classes, from the first lead and from all leads.
trials:
  - {set: mitdb-ds2}
  - {set: mitdb-ds2, leads: together}
  - {set: svdb-test}
  - {set: svdb-test, leads: together}
  - {set: qtdb-test-beats}
  - {set: qtdb-test-beats, leads: together}
  - {set: mitdb-paced-test}
  - {set: mitdb-paced-test, leads: together}
