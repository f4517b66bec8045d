import os
import shutil
import stat
from pathlib import Path

import pytest

from beatwire.errors import BoardError, InputError
from beatwire.link.ble.link import connect_ble
from beatwire.link.keys import load_key, new_key, save_key, saved_keys

SAMPLE = Path(__file__).parents[2] / "samples/keys-v1.txt"
SAMPLE_KEYS = [
    ("beatwire-1a2b", "11" * 32),
    ("bed 3, Zoë", "22" * 32),
    ("beatwire-1a2b", "33" * 32),
]


def test_the_sample_of_version_1_is_written_and_read(keys_file):
    assert load_key("beatwire-1a2b") is None
    for name, key in [*SAMPLE_KEYS, SAMPLE_KEYS[-1]]:
        save_key(name, key)
    assert keys_file.read_text(encoding="utf-8") == SAMPLE.read_text(encoding="utf-8")
    shutil.copy(SAMPLE, keys_file)
    assert saved_keys() == SAMPLE_KEYS[::-1]
    assert load_key("beatwire-1a2b") == "33" * 32


def test_each_key_is_new_and_256_bits():
    keys = {bytes.fromhex(new_key()) for _ in range(20)}
    assert [len(key) for key in keys] == [32] * 20


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_only_the_owner_can_read_them(keys_file):
    save_key("a", new_key())
    assert stat.S_IMODE(keys_file.stat().st_mode) == 0o600
    keys_file.chmod(0o644)
    save_key("b", new_key())
    assert stat.S_IMODE(keys_file.stat().st_mode) == 0o600


def test_a_cut_or_edited_file_keeps_its_other_keys(keys_file):
    save_key("a", "aa" * 32)
    edited = b"\xef\xbb\xbf" + keys_file.read_bytes().replace(b"\n", b"\r\n")
    keys_file.write_bytes(edited + b"\xff\xfe\nbbbb")
    save_key("c", "CC" * 32)
    assert saved_keys() == [("c", "cc" * 32), ("a", "aa" * 32)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_file_pasted_on_another_computer_is_read_and_continued(keys_file, encoding):
    pasted = "\ufeff\n" + SAMPLE.read_text(encoding="utf-8").replace(" bed", "\t bed")
    keys_file.parent.mkdir()
    keys_file.write_text(pasted, encoding=encoding, newline="\r\n")
    save_key("Zoë", "44" * 32)
    assert saved_keys() == [("Zoë", "44" * 32), *SAMPLE_KEYS[::-1]]


def test_a_name_in_a_code_page_is_explained_and_costs_no_other_key(keys_file):
    keys_file.parent.mkdir()
    keys_file.write_text(SAMPLE.read_text(encoding="utf-8"), encoding="cp1252")
    assert load_key("beatwire-1a2b") == "33" * 32
    with pytest.raises(BoardError, match="save the file as UTF-8"):
        connect_ble("bed 3, Zoë", adapter=object())


@pytest.mark.parametrize(
    ("content", "message"),
    [("BEATWIRE KEYS 2\n", "newer release"), ("my notes\n", "not a file of Beatwire keys")],
)
def test_another_file_is_left_alone(keys_file, content, message):
    keys_file.parent.mkdir()
    keys_file.write_text(content)
    with pytest.raises(InputError, match=message):
        save_key("a", new_key())
    assert keys_file.read_text() == content


@pytest.mark.parametrize("name", ["", " a", "a\nb", "x" * 30, "é" * 15, "sim", "F0:00:00:00:00:01"])
def test_a_name_that_could_not_be_used_is_refused(keys_file, name):
    with pytest.raises(InputError, match="cannot name a board"):
        save_key(name, new_key())
    assert not keys_file.exists()


def test_a_bad_key_or_place_is_a_clear_error(keys_file):
    with pytest.raises(InputError, match="64 hexadecimal digits"):
        save_key("a", "abcd")
    keys_file.mkdir(parents=True)
    with pytest.raises(InputError, match="BEATWIRE_KEYS"):
        save_key("a", new_key())
