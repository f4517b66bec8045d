"""The refusal for a file that neither names nor values settle, with the likely answer first."""

from beatwire.errors import InputError
from beatwire.recordings.clocks.timing import Timing
from beatwire.recordings.meaning import names, roles, series, waveforms
from beatwire.recordings.meaning.guesses import KIND_NAMES, Look
from beatwire.recordings.meaning.source import Source

_MOST_TRIED = 8


def ask_for_rate(source: Source, numbers: list[int]) -> InputError:
    """For rows with no time. With their rate, the values may speak for themselves."""
    columns = {n: source.columns[n] for n in numbers[:_MOST_TRIED]}
    intervals = [n for n, column in columns.items() if series.could_be_intervals(column.known)]
    intervals = [n for n in intervals if columns[n].known.min() >= 0]
    number = next(iter(intervals or numbers))
    name, unit = source.describe(number), series.interval_unit(columns[number].known)
    as_intervals = f"--signal rr_{unit if intervals else 'ms'}=#{number + 1}"
    if len(intervals) > 2 and not source.named and _leans_to_intervals(source, number):
        return InputError(
            f"it has {len(source.columns)} columns and no header; if they are one list of RR "
            f"intervals, put one on each line; else use --rate HZ for signals, or {as_intervals}"
        )
    if intervals and _leans_to_intervals(source, number):
        return InputError(
            f"{name} could be a signal or RR intervals; use {as_intervals} for intervals, "
            "or --rate HZ for a signal"
        )
    for other, column in columns.items():
        if series.could_be_saturations(column.known) and not names.is_heart_rate(column.label):
            return InputError(
                f"{source.describe(other)} looks most like SpO2, and has no time column; if so "
                f"use --signal spo2=#{other + 1} --rate HZ"
            )
    return InputError(
        "it has no time column and states no rate; give the rate with --rate HZ, "
        f"or if {name} holds RR intervals use {as_intervals}"
    )


def _leans_to_intervals(source: Source, number: int) -> bool:
    """A night has some 30,000 beats, and ten minutes of a signal more samples than that."""
    values = source.columns[number].known
    return series.are_intervals(values) or (len(values) < 500 and not waveforms.is_waveform(values))


def ask_for_beats(source: Source, time: Timing, unit: str, numbers: list[int]) -> InputError:
    """For rows that come at a heart's pace."""
    options = [time.flags("beat", unit) + " for beats at those times"]
    for number in numbers:
        if series.could_be_intervals(values := source.columns[number].known):
            flag = f"--signal rr_{series.interval_unit(values)}=#{number + 1}"
            place = 0 if _leans_to_intervals(source, number) and values.min() > 0 else 1
            options.insert(place, f"{flag} if {source.describe(number)} holds RR intervals")
            break
    return InputError(
        f"its rows could be samples or beats; use {', or '.join(options)}, or name a signal with "
        f"--signal ROLE=NAME, from {roles.list_channels(source.labels)}"
    )


def ask_for_role(
    source: Source, looks: list[Look], numbers: list[int], why: str = ""
) -> InputError:
    if not why:
        count = len(source.columns)
        why = (
            "it has no channel known as ECG, PPG, breathing or SpO2"
            if source.named
            else f"it has {count} {'column' if count == 1 else 'columns'} and no header"
        )
    others = f"--signal ROLE=NAME, from {roles.list_channels(source.labels)}"
    best = looks[0] if looks and looks[0].share > 0.1 else None
    rates = [n for n, label in enumerate(source.labels) if names.is_heart_rate(label)]
    if rates and not (best and best.kind in ("ecg", "ppg", "spo2")):
        return InputError(
            f"{source.describe(rates[0])} is a heart rate, from which beats cannot be had; export "
            f"the RR intervals or the raw signal, or if it has one name it with {others}"
        )
    if best:
        return InputError(
            f"{why}; {source.describe(best.column)} looks most like {KIND_NAMES[best.kind]}: "
            f"if so use {best.flag}, or else {others}"
        )
    unknown = [
        number
        for number, column in enumerate(source.columns)
        if column.numeric
        and not (names.is_known(column.label) or names.is_other_sensor(column.label))
    ]
    example = "".join(f", such as --signal ecg=#{n + 1}," for n in (numbers or unknown)[:1])
    return InputError(
        f"{why}, and no values look like one; check the file and its rate, or name a "
        f"channel{example} with {others}"
    )


def check_beat_times(source: Source, number: int, has_rate: bool) -> None:
    """One bare column that rises is certain only as seconds, which have fractions."""
    name, flag = source.describe(number), f"=#{number + 1}"
    values = source.columns[number].known
    if (values % 1 == 0).all():
        samples, millis = f"--signal beat_sample{flag}", f"--signal beat_ms{flag}"
        # Sample numbers at under 600 Hz lie closer together than any resting beats in ms.
        is_close = (values[-1] - values[0]) / (len(values) - 1) < 500
        options = [samples if has_rate else f"{samples} with --rate HZ", millis]
        raise InputError(
            f"the values of {name} only rise, so they are beat times, but in no stated unit; use "
            + ", or ".join(options if has_rate or is_close else reversed(options))
        )
