"""Reading the name of a move, and saying in words why a move is not legal."""

from chenmanning.errors import InputError, suggestion
from chenmanning.teaching.gold import LabelledMove, move_name
from chenmanning.transitions.systems import B1, SYSTEMS
from chenmanning.transitions.walk import Configuration

NAMES = ("shift", "left", "right", "reduce", "swap")


def read_move(configuration: Configuration, text: str, where: str) -> LabelledMove:
    """The legal move that a text such as `left:det` names."""
    name, _, label = text.partition(":")
    name = name.lower()
    if name not in NAMES:
        raise InputError(f"{where}: {text[:40]!r} is not a move; {suggestion(name, NAMES)}")
    for move in configuration.legal:
        if move_name(configuration.system, move) == name:
            if label and configuration.arc(move) is None:
                raise InputError(f"{where}: {name} makes no arc, so it takes no label; remove :{label}")
            return LabelledMove(move, label)
    reason = _why_illegal(configuration, name)
    raise InputError(f"{where}: {name} is not legal here, since {reason}; {how_to_go_on(configuration)}")


def how_to_go_on(configuration: Configuration) -> str:
    if not configuration.legal:
        return "end the sentence with a blank line"
    names = [move_name(configuration.system, move) for move in configuration.legal]
    distinct_names = dict.fromkeys(names)
    return "go on with " + " or ".join(distinct_names)


def _why_illegal(configuration: Configuration, name: str) -> str:
    """Words for why the system's table refuses a move."""
    moves = [move for move in SYSTEMS[configuration.system].moves.values() if move.name == name]
    if not moves:
        return f"{configuration.system} has no such move"
    move = moves[0]  # `right` from the root is a second move of that name, which takes the same items
    stack = configuration.stack
    items_from_stack = len([item for item in move.takes if item != B1])
    attached_words = {dependent for _, dependent, _ in configuration.arcs}
    s1_has_head = bool(stack) and stack[-1] in attached_words

    if not configuration.legal:
        return "the parse is over"
    if B1 in move.takes and not configuration.buffer:
        return "the buffer is empty"
    if name == "reduce" and stack and not s1_has_head:
        return "s1 has no head yet"
    if len(stack) < items_from_stack:
        return "the stack has only one item" if stack else "the stack has nothing on it"
    if name in ("left", "swap") and stack[-items_from_stack] == 0:
        return "the root cannot be a dependent or be swapped"
    if name == "left" and s1_has_head:
        return "s1 has a head already"
    if name == "swap":
        return "these two words were swapped before, or the swaps are used up"
    return "the parse could not then end in one tree with one root"
