"""The help for a violation: a change that has been tried, or else the command that finds one."""
