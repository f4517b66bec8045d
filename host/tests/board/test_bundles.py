import pytest

from beatwire.board.bytecode.bundles import join_modules

PART = b"import math\ndef half(x):\n    return x / 2\n"
USER = b"import math\nfrom fw.part import half\nresult = half(3)\n"


def test_a_module_joins_its_only_importer_and_keeps_its_last_three_digits():
    top = b"from fw.user import result\nraise ValueError(result)\n"
    joined = join_modules({"fw.top": top, "fw.user": USER, "fw.part": PART})
    assert list(joined) == ["fw.top"]
    with pytest.raises(ValueError, match=r"1\.5") as caught:
        exec(joined["fw.top"], {})
    assert caught.tb.tb_next.tb_lineno == 2002


@pytest.mark.parametrize(
    "elsewhere",
    [
        {"fw.other": b"from fw.part import half"},
        {"fw.other": b"def late():\n    from fw.part import half"},
        {"fw.other": b"from fw import part"},
        {"fw.other": b"import fw.part"},
        {"fw.other": b"__import__('fw.part')"},
        {"fw.user": b"from fw.part import half as halve"},
        {"fw.user": b"from fw.part import half\nmath = 1"},
        {"fw.part": PART + b"def open(): ..."},
    ],
)
def test_a_module_stays_apart_if_joining_could_change_what_a_name_means(elsewhere):
    sources = {"fw.user": USER, "fw.part": PART} | elsewhere
    assert join_modules(sources) == sources
