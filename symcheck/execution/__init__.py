"""Machines run over FIFO channels. Nothing here knows a condition: only what an execution is."""
