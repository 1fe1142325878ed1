"""The steps of reading a word from a vocabulary."""

from pathlib import Path

from matplotlib.axes import Axes

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DITTO, InputError, Reading
from tallyhand.pipeline.fields import find_ink
from tallyhand.pipeline.layout import VOCABULARIES, Vocabulary, read_word_list, vocabulary_names
from tallyhand.pipeline.readers.recogniser import RECOGNISER_HEIGHT, WORD_STRETCH, word_window

from .sheet import COLOURS, Panel, picture

_MEANINGS_SHOWN = 8


def load_vocabulary(name: str | Path) -> Vocabulary:
    """From a file, or a shipped one by its name."""
    if Path(name).is_file():
        return Vocabulary(read_word_list(Path(name)))
    if str(name) not in vocabulary_names():
        raise InputError(f"--words {name}: is no file, and none of {', '.join(vocabulary_names())}")
    return Vocabulary(read_word_list(VOCABULARIES / f"{name}.csv"))


def by_meaning(reading: Reading, vocabulary: Vocabulary) -> dict[str, float]:
    """The probability of each meaning, whose spellings add up, and of each other outcome."""
    chances: dict[str, float] = {}
    for candidate in reading.candidates:
        meaning = " or ".join(vocabulary.meanings_of(candidate.text)) or candidate.text
        meaning = "a ditto" if meaning == DITTO else meaning
        chances[meaning] = chances.get(meaning, 0) + candidate.confidence
    outside = f"{reading.free.text}, not in the list" if reading.free else "not in the list"
    return chances | {"blank": reading.blank, outside: reading.no_number}


def word_panels(field: Gray, chances: dict[str, float]) -> list[Panel]:
    """What the recogniser sees, and what it makes of that."""
    ink = find_ink(field)
    view = 255 - ink.scaled(word_window(ink), WORD_STRETCH, 0, RECOGNISER_HEIGHT)
    shown = sorted(chances, key=lambda name: -chances[name])[:_MEANINGS_SHOWN]

    def bars(axes: Axes) -> None:
        axes.set_axis_on()
        drawn = axes.barh(range(len(shown)), [chances[name] for name in shown], color=COLOURS[0])
        axes.bar_label(drawn, fmt="{:.1%}", size=8)
        axes.set_yticks(range(len(shown)), shown, size=8, parse_math=False)
        axes.set(xlim=(0, 1.2), xticks=[], ylim=(len(shown) - 0.5, -0.5))

    return [
        Panel("All the ink, as the recogniser sees it", lambda axes: picture(axes, view[..., 0])),
        Panel("The same without rules", lambda axes: picture(axes, view[..., 1])),
        Panel("The likeliest meanings", bars),
    ]
