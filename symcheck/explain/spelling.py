"""Names that are one slip of the keyboard apart: at Damerau-Levenshtein distance 1, but for case.

Candidates are found by symmetric deletion, so that not all pairs need be compared. A name's keys are itself,
and itself without each letter in turn. Names that are one slip apart share one: `server` and `sevrer` have
`sever`.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

# A shorter name is one letter away from too many others, and a longer one would have too many keys.
_LENGTHS_WITH_SLIPS = range(4, 60)


def slipped_pairs(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """A name and an earlier one, wherever one may be a slip for the other. A pair may come more than once."""
    first_with_key: dict[str, str] = {}
    for name in names:
        # Digits and a last capital number roles on purpose.
        if not name[-1:].islower() and not name.isupper():
            continue
        lower = name.casefold()
        cuts = range(len(lower)) if len(lower) in _LENGTHS_WITH_SLIPS else ()
        for key in [lower, *(lower[:cut] + lower[cut + 1 :] for cut in cuts)]:
            earlier = first_with_key.setdefault(key, name)
            if earlier != name and _is_slip(lower, earlier.casefold()):
                yield name, earlier


def _is_slip(one: str, other: str) -> bool:
    """Whether two names in one case are the same, but for one letter more, less, different or out of turn."""
    if one == other:
        return True
    end_alike = one[-1:] == other[-1:]
    one, other = _differing_parts(one, other)
    if not (one + other).isalpha():
        return False
    if len(one) == 1 and other and not end_alike:
        return False  # As in buyera and buyerb.
    swapped = len(one) == 2 and one == other[::-1]
    return swapped or max(len(one), len(other)) == 1


def _differing_parts(one: str, other: str) -> tuple[str, str]:
    """What is left of two names without their common start and end."""
    while one and other and one[0] == other[0]:
        one, other = one[1:], other[1:]
    while one and other and one[-1] == other[-1]:
        one, other = one[:-1], other[:-1]
    return one, other
