from beatwire.recordings.formats.edf.recording import (  # noqa: F401
    BEAT_TEXT,
    GAP_TEXT,
    NO_SAMPLES_TEXT,
    SYNTHETIC_TEXT,
)
