from beatwire.recordings.formats.wfdb.record import SYNTHETIC_COMMENT  # noqa: F401
