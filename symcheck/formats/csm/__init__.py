"""symcheck's own format for machines (`.csm`): one declaration or transition a line."""
