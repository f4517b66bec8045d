# Beatwire launcher. `beatwire flash` knows it by this line, and saves any other main.py.
import sys


def use_active_slot() -> None:
    """A function, since at the top level the file would hold a kilobyte of heap for ever."""
    with open("/beatwire-firmware/active") as file:
        sys.path.insert(0, "/beatwire-firmware/" + file.read())


try:
    use_active_slot()
except OSError:
    # The firmware is frozen into the image, or was copied by hand.
    pass

from beatwire_fw.startup import main  # noqa: E402

main()
