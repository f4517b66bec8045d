"""The virtual board: the real MicroPython and ulab, as WebAssembly under Node."""
