import pytest

from beatwire.recordings.read import read_recording


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as the content of a file."""

    def read_content(content, *args, name="input.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(tmp_path / name, *args, **options)

    return read_content
