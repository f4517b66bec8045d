"""The ECG's slope where each beat's P wave would be, as the board cuts it from its low-pass."""

import numpy as np

from beatwire.arrays import Floats
from beatwire.reference.ecg.kernels import grid_at, sample_count
from beatwire.reference.ecg.survey import design_filters
from beatwire.spec import ecg as spec

# The low-pass has rung out by then.
_RINGING_S = 0.2


def p_slopes(ecg: Floats, rate_hz: float, beats_s: Floats) -> Floats:
    """A row for each of a few consecutive beats, whose times count from the first sample."""
    response, delay = _low_pass(rate_hz)
    peaks = np.rint(beats_s * rate_hz + delay).astype(int)
    lead, length, step = (
        sample_count(span_s, rate_hz) for span_s in (spec.P_LEAD_S, spec.P_WAVE_S, spec.P_STEP_S)
    )
    samples = ecg.take(np.arange(peaks[0] - lead - len(response) + 1, peaks[-1]), mode="clip")
    present = np.flatnonzero(np.abs(samples) < spec.LARGEST_SAMPLE)
    if not len(present):
        return np.zeros((len(peaks), length - step))
    samples = np.interp(np.arange(len(samples)), present, samples[present] - samples[present[0]])
    waves = np.convolve(samples, response, "valid")[(peaks - peaks[0])[:, None] + np.arange(length)]
    return np.asarray(waves[:, step:] - waves[:, :-step])


def _low_pass(rate_hz: float) -> tuple[Floats, float]:
    """Its impulse response, and its delay in samples. A slow ECG has nothing for it to remove."""
    if rate_hz < spec.MIN_RATE_HZ:
        return np.ones(1), 0.0
    grid = grid_at(rate_hz, 0)
    design_filters(grid)
    count = sample_count(_RINGING_S, rate_hz)
    gains = [
        np.fft.rfft(section[:3], count) / np.fft.rfft([1, *section[3:]], count)
        for section in grid["sections"][: len(spec.LOW_PASS)]
    ]
    return np.fft.irfft(np.prod(gains, axis=0), count), float(grid["delay"])
