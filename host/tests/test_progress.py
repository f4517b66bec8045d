import numba

from beatwire.progress import announce_compiling


def test_compiling_our_own_loops_is_announced_once(capsys):
    def kernel(module):
        def double(value):
            return 2 * value

        double.__module__ = module
        return numba.njit(double)

    ours = kernel("beatwire.example")
    with announce_compiling():
        kernel("another")(1)
        assert capsys.readouterr().err == ""
        ours(1), ours(1.0)
    assert capsys.readouterr().err.count("Compiling") == 1
    with announce_compiling():
        ours(1)
    assert capsys.readouterr().err == ""
