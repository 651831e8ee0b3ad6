"""One reader for each file format. Each gives a `Source`, from which `records.reading` picks the ECG."""
