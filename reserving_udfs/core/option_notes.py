"""Notes on options that are taken, but that the user should look at again."""

from reserving_udfs.core.answer import Note
from reserving_udfs.core.options import Options, no_effect

NO_EFFECT, UNUSUAL_VALUE = "no_effect", "unusual_value"  # the notes' codes


def idle_note(name: str, when: str) -> Note:
    """`when` ends the sentence "Option 'tail_se' has no effect ..."."""
    return Note(no_effect(name, when), code=NO_EFFECT)


def idle_notes(options: Options, *names: str, when: str) -> list[Note]:
    """A note for each of the named options that is off its default, and yet cannot take effect."""
    return [idle_note(name, when) for name in options.changed(*names)]


def doubt_notes(options: Options) -> list[Note]:
    """A note for each value that is used as it was typed, but is more often a slip for another."""
    return [Note(f"Option '{name}' {doubt}", code=UNUSUAL_VALUE) for name, doubt in options.doubts.items()]
