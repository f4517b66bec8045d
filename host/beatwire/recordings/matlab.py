from beatwire.recordings.catalogue import reference_rate_files as reference_files  # noqa: F401
from beatwire.recordings.read import read_recording as read_matlab  # noqa: F401
