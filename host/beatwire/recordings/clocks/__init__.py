"""Rows and their untidy time stamps, as even signals or as beats."""
