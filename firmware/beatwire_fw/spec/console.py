"""Generated from shared_specs/console.toml by tools/generate_specs.py."""

TURN_BYTES = 128
