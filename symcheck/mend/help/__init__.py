"""The help for a violation: a change that has been tried, or else the command that finds one."""

# The fixpoint engine's budget in each check that help makes. Races are NP-hard, and help must stay brief.
STEPS_FOR_A_RACE = 60_000
