"""Group labels that can only mean that a question was not answered."""

import re
from collections.abc import Collection

from erglib.io.text import NA_VALUES, normalize_value

MIN_GROUP_COUNT = 3  # with two labels, such as known and unknown, both are groups
_VERB = "(say|answer|respond|state|disclose|specify|share|reply|identify|tell|report)"
_PARTICIPLE = (
    "(known|stated|given|specified|reported|recorded|disclosed|provided|answered|collected"
    "|entered|indicated|asked|set|available|applicable)"
)
# These patterns match a label without its spaces and punctuation.
_NONRESPONSE = re.compile(
    "|".join(
        [
            "un(k|known|specified|stated|reported|recorded|disclosed|answered|labell?ed|defined)",
            f"not{_PARTICIPLE}",
            "non?(answer|response|reply|data|information|info)(given|provided|available)?",
            f"i?(would|d)?(prefer|rather|choose|chose)(s|red)?not(to)?{_VERB}?",
            f"i?(declined?|declines|refused?|refuses|refusal)(to{_VERB})?",
            f"i?(do|does|did)(not|nt)(know|((wish|want)to)?{_VERB})",
            "missing(data|value)?|withheld|skipped",
            "keineangabe|unbekannt|inconnue?|nonrenseigné|desconocid[oa]|onbekend",
        ]
    )
)
_ABBREVIATION = re.compile(r"n ?[./] ?[akrs]\.?|\?+")
_CONJUNCTION = re.compile(r"[/,;]| or ")


def is_nonresponse(label: object) -> bool:
    """Return whether `label` is text such as "Unknown", "prefer_not_to_say" or "n/a"."""
    if not isinstance(label, str):
        return False
    text = normalize_value(label)
    # NA alone may be North America or Namibia.
    if text in NA_VALUES - {"na"} or _ABBREVIATION.fullmatch(text):
        return True
    phrases = (re.sub(r"[\W_]", "", phrase) for phrase in _CONJUNCTION.split(text))
    return all(map(_NONRESPONSE.fullmatch, phrases))


def find_nonresponses(labels: Collection[object], real_groups: Collection[object]) -> set:
    """Return those of one attribute's distinct `labels` that are no group."""
    if len(labels) < MIN_GROUP_COUNT:
        return set()
    exempt = set(map(normalize_value, real_groups))
    return {
        label for label in labels if is_nonresponse(label) and normalize_value(label) not in exempt
    }
