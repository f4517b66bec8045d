import shutil
import tarfile

import pytest

from beatwire import BoardError
from beatwire.board.script import run_script
from beatwire.virtual import interpreter


@pytest.fixture
def registry(tmp_path, monkeypatch):
    """An empty cache, and a folder whose files npm would deliver. Without them it is offline."""
    package = shutil.copytree(interpreter.interpreter_folder(), tmp_path / "package")
    monkeypatch.setenv("BEATWIRE_CACHE", str(tmp_path / "cache"))

    def npm(_arguments, cwd, **_):
        if package.exists():
            with tarfile.open(cwd / "package.tgz", "w") as archive:
                archive.add(package, "package")

    monkeypatch.setattr(interpreter, "npm", npm)
    return package


def test_it_is_the_real_interpreter_with_the_real_ulab():
    printed = run_script("import sys, ulab\nprint(sys.implementation.name, ulab.__version__)")
    assert printed.startswith("micropython 6.12.1")


def test_fetched_once_and_again_when_the_cache_is_damaged(registry):
    cached = interpreter.interpreter_folder() / "micropython.mjs"
    cached.write_bytes(b"damaged")
    interpreter.interpreter_folder()
    assert cached.read_bytes() == (registry / "micropython.mjs").read_bytes()
    shutil.rmtree(registry)
    assert interpreter.interpreter_folder() == cached.parent


def test_offline_with_an_empty_cache_says_what_to_do(registry):
    shutil.rmtree(registry)
    with pytest.raises(BoardError, match="go online once, or copy"):
        interpreter.interpreter_folder()


def test_a_download_that_is_not_the_pinned_one_is_not_kept(registry, tmp_path):
    (registry / "micropython-ulab.wasm").write_bytes(b"other")
    with pytest.raises(BoardError, match="not the pinned file"):
        interpreter.interpreter_folder()
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
