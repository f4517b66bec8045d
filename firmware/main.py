# Beatwire launcher. `beatwire flash` knows it by this line, and saves any other main.py.
import sys

try:
    with open("/beatwire-firmware/active") as file:
        sys.path.insert(0, "/beatwire-firmware/" + file.read())
    # A closed file still holds a kilobyte of heap.
    del file
except OSError:
    # The firmware is frozen into the image, or was copied by hand.
    pass

from beatwire_fw.startup import main

main()
