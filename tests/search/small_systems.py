"""Machines written in one line each, for the tests of the search."""

import symcheck


def machine(role, steps, final="e"):
    """It starts in `s`, and its steps have `;` between them."""
    text = f"machine {role}\ninitial s\n" + (f"final {final}\n" if final else "") + steps.replace(";", "\n")
    return symcheck.parse_machines(text)[0]


def system_of(*roles_and_steps):
    return [machine(role, steps) for role, steps in roles_and_steps]
