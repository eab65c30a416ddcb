"""How to map a field from readings. Arrays go in and arrays come out: nothing here opens a file."""
