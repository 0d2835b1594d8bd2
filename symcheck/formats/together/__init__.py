"""Reads machines with no protocol. What one file leaves open about its roles, the other files may settle."""

from symcheck.formats.together.file import MachineFile
from symcheck.formats.together.pair import read_pair
from symcheck.formats.together.system import read_system

__all__ = ["MachineFile", "read_pair", "read_system"]
