# Without the waveform around each event, or its correlation with the dominant beat.
without: [waveform]
