defaults:
  - suite: none  # a named list of trials, which takes the place of `sets`: beats, rhythms or full
  - _self_

sets: [mitdb-ds2, ludb-test]  # named sets of PhysioNet records; not used when you name records or sets yourself

leads: one  # one: the first lead (II of twelve) | each: every lead alone | together: all leads at once
noise: null  # recorded noise to add, as KIND:DB, such as em:6; the kinds are em, ma and bw
beats: own  # own: find the beats | reference: classify at the reference's positions
classes: aami  # aami: escape beats are N | bxb: they are S, as in WFDB's bxb
strip_s: null  # cut each record into strips this long, and label each alone

leave_out: [mitdb/232]  # figures are also given without these; 232 holds three quarters of DS2's S beats
resamples: 1000  # draws of the bootstrap over patients; 0 for no intervals
seed: 0
allow_training_records: false  # score records that the model was trained on
