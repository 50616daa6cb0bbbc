"""Read what a code object does and which names it uses, without its source or line numbers."""

import dis
from collections.abc import Iterator
from itertools import pairwise, takewhile
from types import CodeType
from typing import NamedTuple

GLOBAL_LOADS = {"LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS"}


class Import(NamedTuple):
    """An import statement. `names` is empty unless it has the form `from module import names`."""

    module: str
    level: int
    names: tuple[str, ...]


def describe_code(code: CodeType) -> list:
    """Return the signature and instructions of `code`, independent of its position in a file."""
    instructions = list(dis.get_instructions(code))
    operations = [
        (instruction.opname, instruction.argval)
        for instruction, following in pairwise([*instructions, instructions[-1]])
        if following.argval != "__firstlineno__"  # A class body stores its own line number.
    ]
    argument_counts = code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    return [operations, argument_counts, code.co_varnames, code.co_flags, code.co_exceptiontable]


def find_global_references(code: CodeType) -> list[tuple[str, ...]]:
    """Return each global name that `code` loads with its attributes, such as ("np", "linalg")."""
    references = set()
    for instructions in _iter_instruction_lists(code):
        for index, instruction in enumerate(instructions):
            if instruction.opname in GLOBAL_LOADS:
                loads = takewhile(_is_attribute_load, instructions[index + 1 :])
                references.add((instruction.argval, *(load.argval for load in loads)))
    return sorted(references)


def find_imports(code: CodeType) -> Iterator[Import]:
    """Yield the import statements in `code`."""
    for instructions in _iter_instruction_lists(code):
        for index, instruction in enumerate(instructions):
            if instruction.opname == "IMPORT_NAME":
                level, names = (load.argval for load in instructions[index - 2 : index])
                yield Import(instruction.argval, level, names or ())


def _is_attribute_load(instruction: dis.Instruction) -> bool:
    return instruction.opname == "LOAD_ATTR"


def _iter_instruction_lists(code: CodeType) -> Iterator[list[dis.Instruction]]:
    """Yield the instructions of `code` and of each nested code object, except annotations."""
    instructions = dis.get_instructions(code)
    yield [instruction for instruction in instructions if instruction.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType) and constant.co_name != "__annotate__":
            yield from _iter_instruction_lists(constant)
