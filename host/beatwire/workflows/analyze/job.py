"""Everything that decides one analysis, and a fingerprint that changes when any of it does."""

import hashlib
import json
import os
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from beatwire import __version__
from beatwire.recordings.catalogue import companions, is_recording
from beatwire.workflows.parameters import effective_parameters, names_a_file, stage_topics

_HEADER_BYTES = 10_000_000


@dataclass(frozen=True)
class Job:
    """`source` is None for a recording in memory. `parameters` are checked overrides."""

    source: str | None
    signals: dict[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    annotator: str | None = None
    scoring: str | None = None
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)

    def input_files(self) -> list[Path]:
        """The recording's files, the scoring file, and any file that a parameter names."""
        values = [value for topic in self.parameters.values() for value in topic.values()]
        files = [Path(name).expanduser() for name in (self.scoring, *values) if names_a_file(name)]
        if self.source:
            files = _recording_files(Path(self.source).expanduser(), self.annotator) + files
        return [path for path in files if os.path.isfile(path)]

    def host_parameters(self) -> dict[str, dict[str, Any]]:
        """Every parameter that `analyze` reads, defaults included."""
        everything = effective_parameters(self.parameters)
        return {topic: everything[topic] for topic in stage_topics()}

    def fingerprint(self) -> str:
        """From the files' content, since copying a cohort changes its dates and its paths."""
        parameters = {
            topic: {name: _without_folder(value) for name, value in values.items()}
            for topic, values in self.host_parameters().items()
        }
        source = self.source and _without_folder(self.source)
        flags = [self.signals, self.rate_hz, self.annotator, self.parameters.get("rhythm")]
        settings = [__version__, source, *flags, parameters]
        digest = hashlib.sha256(json.dumps(settings, sort_keys=True).encode())
        for path in self.input_files():
            # The reader words the error for a file that cannot be read.
            with suppress(OSError), path.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
        return digest.hexdigest()


def header_parts(header: Path) -> list[Path]:
    """The signal files and the segments' headers that a WFDB header names."""
    try:
        with header.open(encoding="latin-1") as file:
            lines = [line.split() for line in file.read(_HEADER_BYTES).splitlines()]
    except OSError:
        return []
    names = [words[0] for words in lines if words and not words[0].startswith("#")][1:]
    paths = (header.parent / (name + suffix) for name in names for suffix in ("", ".hea"))
    return [path for path in dict.fromkeys(paths) if path != header and os.path.isfile(path)]


def _recording_files(path: Path, annotator: str | None) -> list[Path]:
    if path.suffix.lower() == ".mat" and os.path.isfile(header := path.with_suffix(".hea")):
        return [path, *_recording_files(header, annotator)]
    if path.suffix not in (".hea", ".dat") and (os.path.isfile(path) or is_recording(path)):
        return [path, *companions(path)]
    stem = path.with_suffix("") if path.suffix in (".hea", ".dat") else path
    header, *labels = (Path(f"{stem}.{end.lstrip('.')}") for end in ("hea", "atr", annotator or ""))
    parts = header_parts(header)
    signal_files = [file for part in parts if part.suffix == ".hea" for file in header_parts(part)]
    return list(dict.fromkeys([header, *labels, *parts, *signal_files, path]))


def _without_folder(value: Any) -> Any:
    return Path(value).name if names_a_file(value) else value
