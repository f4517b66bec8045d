"""What `validate` runs: parity with the references, and scoring against annotations."""
