from beatwire.recordings.formats.edf.file import Event  # noqa: F401
