"""The JSON forms of protocols and machines, for programs to write and read."""
