"""CSV and text files, as spreadsheets, oscilloscopes, serial monitors and straps write them."""
