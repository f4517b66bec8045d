from beatwire.recordings.formats.arrays.wrist_sets import read_matlab, reference_files  # noqa: F401
