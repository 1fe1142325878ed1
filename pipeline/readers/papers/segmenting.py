"""Which cutters find the characters of which reader's readings."""

from tallyhand.pipeline.readers import DIGIT_READERS, PAPER_READERS
from tallyhand.pipeline.segment import GapCutter, Segmenter
from tallyhand.pipeline.weights import Model

from .assembly import cutter, piece_classifier, weights_of
from .files import WEIGHTS_FILE, load_model

_MOST_CUTS = 5  # half of what `skeleton` tries: the text is known, so fewer will do


def build_segmenter(model: Model | None = None) -> Segmenter:
    """For the readings of any reader's model; with none, for texts that people gave.

    A paper's reader of strings keeps its own cutter and its own piece network. Any other takes
    gaps first, then Lu's two cutters, with the papers' model that it holds or the shipped one.
    """
    reader, files = (model.reader, model.files) if model else ("", {})
    held = {name.rpartition("/")[2]: data for name, data in files.items()}
    weights = weights_of(Model(reader, held) if WEIGHTS_FILE in held else load_model(None))
    one_digit = reader in (*DIGIT_READERS, "templates")
    if reader in PAPER_READERS and not one_digit:
        cutters = {reader.partition(":")[0]: cutter(weights, reader)}
    else:
        cutters = {"gaps": GapCutter(), "skeleton": cutter(weights, "skeleton", _MOST_CUTS)}
    cutters.setdefault("window", cutter(weights, "window"))
    return Segmenter(cutters, piece_classifier(weights), either_polarity=one_digit)
