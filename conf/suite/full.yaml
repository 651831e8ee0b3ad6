# @package _global_
# Every figure of the manual's accuracy page. What a trial leaves unsaid comes from evaluate.yaml.
trials:
  - {set: ludb-test}
  - {set: ludb-test, leads: each}
  - {set: ludb-test, leads: together}
  - {set: qtdb-test}
  - {set: ludb-test, leads: each, noise: "ma:12"}
  - {set: ludb-test, noise: "em:12"}
  - {set: mitdb-ds2}
  - {set: mitdb-ds2, leads: together}
  - {set: mitdb-ds2, noise: "em:6"}
  - {set: mitdb-ds2, beats: reference}
  - {set: mitdb-ds2, classes: bxb}
  - {set: mitdb-ds2, strip_s: 10}
  - {set: svdb-test}
  - {set: svdb-test, leads: together}
  - {set: qtdb-test-beats}
  - {set: qtdb-test-beats, leads: together}
  - {set: mitdb-paced-test}
  - {set: mitdb-paced-test, leads: together}
  - {set: vfdb-test}
  - {set: cinc2017-test}
  - {set: ptbxl-test}
  - {set: ptbxl-test, leads: together}
  - {set: chapman-test, leads: together}
  - {set: cudb-test}
  - {set: cinc2015-test, leads: together}
