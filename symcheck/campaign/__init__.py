"""Many cases at once: generating them, running them in batches, and comparing another decider."""

# The library's defaults are here so that the command line can show them without loading a batch's modules.
MEGABYTES_FOR_A_CASE = 4000
SECONDS_FOR_A_RUN = 60
