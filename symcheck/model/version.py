"""The release, and the version of the JSON that it writes."""

VERSION = "0.4.0"
JSON_FORMAT = 1
