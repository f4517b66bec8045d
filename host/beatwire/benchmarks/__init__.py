"""One module or package for each name that `beatwire bench` takes."""

NAMES = {
    "beats": "R peaks on mitdb, nstdb, cpsc2019 and ludb, with latency and wire cost",
    "robustness": "R peaks on inverted, scaled and resampled records",
    "rhythm": "irregular rhythm on afdb, nsrdb and mitdb",
    "hrv": "heart rate variability on mitdb and nsrdb, against labelled normal beats",
    "wald": "error rates of the two sequential tests, by simulation",
    "pulse": "pulse rate and single beats at rest, slowed and in exercise; board and host",
    "healt": "HEAL-T as published, beside the paper's tables",
    "periodic": "periodic breathing on synthetic series, ucddb, nsrdb and apnea-ecg",
    "scd": "the sudden cardiac death score, with its controls",
    "apnea": "apnea scoring on apnea-ecg, slpdb and synthetic nights",
    "board": "time for each stage, worst step and heap, on any board",
    "precision": "a board's beats and pulse against the float64 references",
    "soak": "every pipeline at once for an hour of signal: heap and replay speed",
    "faults": "10,000 seeded faults on the serial and BLE links",
    "ble": "bytes on the air, and the time and heap of the BLE cipher",
    "night": "eight hours worn with no host, against a plain replay",
    "store": "a day of events in the flash ring",
    "week": "a simulated week of sensing: timekeeping and heap",
    "analyze": "the wait on mitdb 100; time, memory and report size for a 24-hour log",
    "scale": "time and memory for a 72-hour ECG",
}
