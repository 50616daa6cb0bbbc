"""Parse the options that a message suggests."""

import ast
import re

QUOTED = r"""(?:'[^']*'|"[^"]*")"""
QUOTED_LIST = rf"{QUOTED}(?:, {QUOTED})*"
SETTING = rf"`(\w+)` to (?:each of ({QUOTED_LIST})|({QUOTED})|([-\w]+))"


def parse_suggestions(message):
    """Return the keyword arguments of each suggestion in `message`."""
    suggestions = []
    for sentence in re.finditer(rf"set the option {SETTING}(?: and {SETTING})*", message):
        options = {}
        for name, values, quoted, bare in re.findall(SETTING, sentence[0]):
            options[name] = bare or ast.literal_eval(quoted or f"[{values}]")
        suggestions.append(options)
    for codes, name in re.findall(rf"list ({QUOTED_LIST}) in the option `(\w+)`", message):
        suggestions.append({name: ast.literal_eval(f"[{codes}]")})
    for name, choices in re.findall(
        r"Give the option `(\w+)`, such as ([-\w, ]+), or save", message
    ):
        suggestions += [{name: choice} for choice in re.split(", | or ", choices)]
    for kinds, name in re.findall(r"alike: (.*?)\. To keep .*? as (.*?)=VALUE", message):
        suggestions += [
            {"ties_where": {name: ast.literal_eval(k)}} for k in re.findall(QUOTED, kinds)
        ]
    return suggestions
