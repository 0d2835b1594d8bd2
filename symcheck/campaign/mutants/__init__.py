"""Wrong deciders, for mutation testing: a set of cases is good if each of them gives a wrong answer on some.

A *mutant* is a decider with one mistake. It is known by a sentence that can follow "it answers as if".
`conditions.py` has those of `check`, `verify` and `refine`, and `searches.py` those of the other commands.
They choose cases, measure what a run covered, and guess at a decider's bug. They never give a verdict.
"""
