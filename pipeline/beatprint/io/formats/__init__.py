"""One reader for each format in `registry`. Each gives a `Source`, from which `io.reading` picks the ECG."""
