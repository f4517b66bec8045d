"""MATLAB and NumPy files, however their variables are arranged."""

import io
import struct
import zipfile
import zlib
from datetime import datetime

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from beatwire.errors import InputError
from beatwire.recordings import limits
from beatwire.recordings.read import read_recording
from recordings.made import RR_MS, assert_intervals, assert_signal, ecg, ppg

ECG, PPG = ecg(), ppg()
TIMES_S = np.arange(len(ECG)) / 250
NOISE = np.random.default_rng(0).normal(size=len(ECG))


def cells(*items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


LAYOUTS = {
    "a vector and its rate": {"Data": ECG[:, None], "Fs": np.uint8(250)},
    "a time vector": {"t": TIMES_S, "x": ECG, "note": "at rest"},
    "a bare matrix": {"m": np.column_stack((TIMES_S, NOISE, ECG))},
    "sig of another set": {"sig": np.vstack((NOISE,) * 4 + (ECG,)), "fs": 250},
    "biopac": {
        "data": np.column_stack((NOISE, ECG)),
        "labels": ["EDA100C", "ECG100C"],
        "units": ["uS", "mV"],
        "isi": 4,
        "isi_units": "ms",
    },
    "eeglab": {
        "EEG": {
            "data": np.vstack((NOISE, ECG)),
            "srate": 250,
            "chanlocs": cells({"labels": "Cz"}, {"labels": "EKG"}),
        }
    },
    "fieldtrip": {
        "d": {"trial": cells(np.vstack((NOISE, ECG))), "label": cells("Fz", "ECG"), "fsample": 250}
    },
    "kubios": {"Res": {"CNT": {"EKG": ECG, "rate": {"EKG": 250}}, "HRV": {"Data": {"RR": RR_MS}}}},
    "labchart": {
        "data": np.concatenate((NOISE[:500], ECG)),
        "datastart": [[1], [501]],
        "dataend": [[500], [3500]],
        "samplerate": [[40], [250]],
        "titles": ["Force", "Channel 2"],
    },
    "physiozoo": {
        "Data": ECG,
        "Fs": 250,
        "Channels": cells({"type": "electrography", "name": "data", "unit": "mV"}),
    },
    "spike2": {"a_Ch1": {"title": "EKG", "interval": 0.004, "values": ECG}},
    "its peaks beside it": {"x": ECG, "fs": 250, "peaks": 100 + 208 * np.arange(9)},
    "a rate for each": {"ecg": ECG, "fs_ecg": 250, "fs_eda": 4, "heart_rate": 72, "notch_hz": 50},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_matlab_layouts(tmp_path, layout):
    savemat(tmp_path / "a.mat", LAYOUTS[layout], do_compression=True)
    recording = read_recording(tmp_path / "a.mat")
    assert_signal(recording, "ecg", ECG, 250)
    assert (list(recording.signals), recording.beats) == (["ecg"], None)


def test_an_array_of_people_is_not_mixed(tmp_path):
    people = [{"ppg": {"v": k * PPG, "fs": 64}, "ekg": {"v": k * ECG, "fs": 250}} for k in (1, 2)]
    savemat(tmp_path / "a.mat", {"data": cells(*people)})
    recording = read_recording(tmp_path / "a.mat")
    assert list(recording.signals) == ["ecg", "ppg1"]
    assert_signal(recording, "ppg1", PPG, 64)
    assert "several recordings" in recording.notes[0]
    second = read_recording(tmp_path / "a.mat", {"ecg": "data(2).ekg.v"})
    assert list(second.signals) == ["ecg"]
    assert_signal(second, "ecg", 2 * ECG, 250)


def test_intervals_deep_in_a_struct(tmp_path):
    data = {"T_RR": np.cumsum([0, *RR_MS]) / 1000, "RR": RR_MS / 1000, "RRi": NOISE}
    savemat(tmp_path / "a.mat", {"Res": {"HRV": {"Data": data}}})
    assert_intervals(read_recording(tmp_path / "a.mat"))


@pytest.mark.parametrize(("name", "source"), [("peaks", "pulse"), ("r_peaks", None)])
def test_peaks_beside_a_pulse_wave_are_its_own_unless_named_otherwise(tmp_path, name, source):
    savemat(tmp_path / "a.mat", {"ppg": PPG, "fs": 64, name: 40 + 53 * np.arange(20)})
    recording = read_recording(tmp_path / "a.mat")
    assert (len(recording.beats), recording.metadata.get("beats_from")) == (20, source)


def test_dates_in_a_cell_array_are_the_time(tmp_path):
    dates = cells(*(f"2024-03-05 10:00:{n / 64:09.6f}" for n in range(len(PPG))))
    savemat(tmp_path / "a.mat", {"datetime": dates, "hr": PPG})
    recording = read_recording(tmp_path / "a.mat")
    assert_signal(recording, "ppg1", PPG, 64)
    assert recording.started_at == datetime(2024, 3, 5, 10)


def write_version_7_3(path, fill):
    with h5py.File(path, "w", userblock_size=512) as file:
        fill(file)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    return path


def test_version_7_3(tmp_path):
    def fill(file):
        name = np.array([[ord(letter)] for letter in "Pleth"], np.uint16)
        for key, value in {"y": PPG[None], "Fs": [[64.0]], "label": name}.items():
            kind = "char" if key == "label" else "double"
            file.create_dataset(f"rec/{key}", data=value).attrs["MATLAB_class"] = np.bytes_(kind)

    recording = read_recording(write_version_7_3(tmp_path / "a.mat", fill))
    assert_signal(recording, "ppg1", PPG, 64)
    assert recording.signals["ppg1"].label == "Pleth"


@pytest.mark.parametrize(
    ("fill", "message"),
    [
        (
            lambda file: file.create_dataset("x", (1, 2 * 10**9), "f8", chunks=True),
            "over the limit",
        ),
        (lambda file: file.update(x=h5py.ExternalLink("other.h5", "x")), "points to other files"),
    ],
)
def test_version_7_3_is_measured_before_it_is_read(tmp_path, fill, message):
    with pytest.raises(InputError, match=message):
        read_recording(write_version_7_3(tmp_path / "a.mat", fill))


def test_a_compressed_variable_counts_by_its_unpacked_size(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**9)
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9) + bytes(64))
    head = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM" + struct.pack("<II", 15, len(packed))
    with pytest.raises(InputError, match="over the limit"):
        read(head + packed, name="a.mat")


@pytest.mark.parametrize("line", ["250 3000", "250 3000 05-Feb-2020 11:39:16"])
@pytest.mark.parametrize("version", ["4", "5"])
def test_a_header_beside_it(tmp_path, version, line):
    counts = (ECG * 1000).round().astype(np.int16)
    savemat(tmp_path / "r.mat", {"val": counts[None]}, format=version)
    (tmp_path / "r.hea").write_text(f"r 1 {line}\nr.mat 16+24 1000/mV 16 0 0 0 0 II\n")
    for name in ("r.mat", "r.hea"):
        recording = read_recording(tmp_path / name)
        assert_signal(recording, "ecg", ECG if version == "4" else counts, 250)
        assert recording.signals["ecg"].label == "II"


def test_an_info_file_beside_it(tmp_path):
    savemat(tmp_path / "100m.mat", {"val": np.vstack((NOISE, ECG))})
    (tmp_path / "100m.info").write_text(
        "Sampling frequency: 250 Hz  Sampling interval: 0.004 sec\n"
        "Row\tSignal\tGain\tBase\tUnits\n1\tEEG\t200\t0\tmV\n2\tV5\t200\t0\tmV\n"
    )
    assert_signal(read_recording(tmp_path / "100m.mat"), "ecg", ECG, 250)


@pytest.mark.parametrize(
    "array",
    [
        ECG.astype(">f4"),
        ECG[None],
        np.vstack((np.arange(3000), ECG)),
        np.rec.fromarrays((NOISE, ECG), names="emg,lead II"),
    ],
    ids=range(4),
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert_signal(read_recording(tmp_path / "a.npy", rate_hz=250), "ecg", ECG, 250)


def test_npz_with_dates_and_a_pickle_that_is_left_alone(tmp_path):
    when = np.datetime64("2024-03-05T10:00") + np.arange(3000) * np.timedelta64(4, "ms")
    np.savez_compressed(tmp_path / "a.npz", ecg=ECG, when=when, about=np.array({"who": 1}))
    recording = read_recording(tmp_path / "a.npz")
    assert_signal(recording, "ecg", ECG, 250)
    assert recording.started_at == datetime(2024, 3, 5, 10)
    assert "'about'" in recording.notes[0]


def test_a_pickle_is_never_loaded(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", ecg=np.array([Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="pickled"):
            read_recording(tmp_path / name)
    assert not (tmp_path / "sprung").exists()


def test_an_array_counts_by_the_shape_in_its_header(tmp_path):
    header = io.BytesIO()
    described = {"descr": "<f8", "fortran_order": False, "shape": (2 * 10**9,)}
    np.lib.format.write_array_header_1_0(header, described)
    with zipfile.ZipFile(tmp_path / "a.npz", "w") as archive:
        archive.writestr("ecg.npy", header.getvalue())
    with pytest.raises(InputError, match="over the limit"):
        read_recording(tmp_path / "a.npz")


def test_a_stack_of_segments_is_not_taken_for_channels(tmp_path):
    np.savez(tmp_path / "a.npz", ppg=np.tile(PPG, (400, 1)), fs=64)
    with pytest.raises(InputError, match="segments"):
        read_recording(tmp_path / "a.npz")
