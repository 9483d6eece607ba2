"""What the form of a program shows: what each result changes with, and where the state can cross a threshold."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from fastpitzer_kernels.data import kinetics as kernel

_NEVER_NEGATIVE = (
    *(kernel.LEFT, kernel.MOLALITY, kernel.PHASE_AMOUNT, kernel.WATER_MASS, kernel.STRENGTH, kernel.VOLUME),
    *(kernel.TIME, kernel.EXP, kernel.LESS, kernel.EQUAL),
)
_TINY, _HUGE = 1e-99, 1e300  # PHREEQC's stand-ins for what is absent are compared with these


class Step(NamedTuple):
    """One operation of a program."""

    operation: int
    operands: tuple[int, ...] = ()  # earlier steps; the condition of a WHERE is the last
    row: int = 0
    value: float = 0.0

    @property
    def inputs(self) -> tuple[int, ...]:
        """The operands whose size, and not only whose truth, decides the result."""
        if self.operation in (kernel.LESS, kernel.EQUAL):
            return ()
        return self.operands[:2]


class Group(IntEnum):
    """What a step's result changes with. The kernels take the groups in this order."""

    STEADY = 0
    TIMED = 1
    LOAD = 2
    FORMULA = 3
    MIXED = 4


class _Sign(IntEnum):
    NEVER_NEGATIVE = 0
    KEPT = 1  # it may be either, but does not pass through zero during an integration
    FREE = 2


def groups_of(steps: Sequence[Step], varying_rows: set[int]) -> list[Group]:
    """Sort out the steps. `varying_rows` are those of the kernels' inputs that the equilibrium changes."""
    groups: list[Group] = []
    for step in steps:
        sources = {groups[each] for each in step.operands}
        reads_time = step.operation == kernel.TIME or bool(sources & {Group.TIMED, Group.MIXED})
        is_steady_input = step.operation == kernel.GIVEN and step.row not in varying_rows
        if sources & {Group.LOAD, Group.FORMULA, Group.MIXED}:
            groups.append(Group.MIXED if reads_time else Group.FORMULA)
        elif reads_time:
            groups.append(Group.TIMED)
        elif step.operands or step.operation == kernel.CONSTANT or is_steady_input:
            groups.append(Group.STEADY)
        else:
            groups.append(Group.LOAD)
    return groups


def has_moving_peaks(steps: Sequence[Step], groups: Sequence[Group]) -> bool:
    """Whether a rate can turn in time at a moment that depends on the state.

    That takes two functions of time which meet after one has met the state, or a power of one that has.
    """
    for step, group in zip(steps, groups, strict=True):
        in_time = sum(groups[each] in (Group.TIMED, Group.MIXED) for each in step.inputs)
        is_power = step.operation in (kernel.POWER, kernel.ROOT) and groups[step.operands[0]] == Group.MIXED
        if group == Group.MIXED and (in_time > 1 or is_power):
            return True
    return False


def _sign_of(step: Step, group: Group, signs: Sequence[_Sign]) -> _Sign:
    if step.operation in _NEVER_NEGATIVE or (step.operation == kernel.CONSTANT and step.value >= 0):
        return _Sign.NEVER_NEGATIVE
    if group == Group.STEADY:
        return _Sign.KEPT
    if step.operation == kernel.POWER:
        return signs[step.operands[0]]
    loosest = max((signs[each] for each in step.inputs), default=_Sign.FREE)
    if step.operation in (kernel.MULTIPLY, kernel.DIVIDE, kernel.WHERE):
        return loosest
    if step.operation == kernel.ADD and loosest == _Sign.NEVER_NEGATIVE:
        return loosest
    return _Sign.FREE


def _is_only_a_guard(step: Step, steps: Sequence[Step], signs: Sequence[_Sign]) -> bool:
    """Whether a comparison only asks if something is there at all, as `M > 0` does. Nothing passes through that."""
    for own, other in (step.operands, step.operands[::-1]):
        if steps[own].operation == kernel.CONSTANT:
            size = abs(steps[own].value)
            if size >= _HUGE or (size <= _TINY and signs[other] == _Sign.NEVER_NEGATIVE):
                return True
    return False


def with_switches(steps: Sequence[Step], groups: Sequence[Group]) -> list[Step]:
    """Mark each comparison that the state can cross, and each power of what it can take through zero."""
    marked: list[Step] = []
    signs: list[_Sign] = []
    follows_cell: list[bool] = []  # continuously, and not in jumps as a truth does
    for step, group in zip(steps, groups, strict=True):
        signs.append(_sign_of(step, group, signs))
        follows_cell.append(group == Group.LOAD or any(follows_cell[each] for each in step.inputs))
        operation = step.operation
        if operation == kernel.LESS and any(follows_cell[each] for each in step.operands):
            operation = kernel.LESS if _is_only_a_guard(step, steps, signs) else kernel.SWITCH
        elif operation == kernel.POWER:
            base, exponent = step.operands
            is_whole = steps[exponent].operation == kernel.CONSTANT and steps[exponent].value.is_integer()
            if follows_cell[base] and signs[base] == _Sign.FREE and not is_whole:
                operation = kernel.ROOT
        marked.append(step._replace(operation=operation))
    return marked
