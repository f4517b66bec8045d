"""The .bwl log: its file, its contents, and the recording that they make."""
