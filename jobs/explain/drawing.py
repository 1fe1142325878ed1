"""`tallyhand explain`: from a field's picture to a drawing of the reader's steps."""

import io
from pathlib import Path

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DITTO, DecodeError, InputError, Reader
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.readers import Lexicon, WordReader, build_reader, load_model
from tallyhand.pipeline.readers.combined import CombinedReader
from tallyhand.pipeline.readers.papers import DigitReader, StringReader, build_segmenter
from tallyhand.pipeline.readers.templates import TemplateReader
from tallyhand.pipeline.weights import Model

from .cuts import cut_panels
from .digits import module_panels, template_panels
from .opinions import network_panels, opinions_panel
from .segments import segments_panel
from .sheet import Panel, lay_out, picture
from .words import by_meaning, load_vocabulary, word_panels

_FORMATS = (".png", ".pdf", ".svg")
_OUTCOMES_SHOWN = 4


def explain_field(
    image: Path,
    out: Path,
    reader_name: str | None,
    model: str | None = None,
    alphabet: str = "digits",
    words: str | Path | None = None,
) -> str:
    """Write the drawing, and return the likeliest readings as a line of text.

    With `words`, a vocabulary's name or file, the field is read as one of those.
    """
    if out.suffix.lower() not in _FORMATS or out.is_dir():
        raise InputError(f"{out}: name a file that ends in {', '.join(_FORMATS)}")
    field = _open(image)
    if out.exists() and out.samefile(image):
        raise InputError(f"{out}: is the image itself; name another file")
    loaded = load_model(reader_name, model, alphabet)
    chances, steps = (
        _read_number(loaded, field) if words is None else _read_word(loaded, field, words)
    )
    title = f"{loaded.reader if words is None else 'words'}:  {(summary := _summary(chances))}"
    panels = [Panel("The field", lambda axes: picture(axes, field)), *steps]
    lay_out(title, panels).savefig(drawing := io.BytesIO(), format=out.suffix[1:].lower())
    write_whole(*locate(out), drawing.getvalue())
    return summary


def _open(image: Path) -> Gray:
    try:
        return decode_image(image.read_bytes())
    except OSError as error:
        raise InputError(f"{image}: {error.strerror}") from error
    except DecodeError as error:
        raise InputError(f"{image}: {error}") from error


def _read_number(model: Model, field: Gray) -> tuple[dict[str, float], list[Panel]]:
    reader = build_reader(model)
    (reading,), panels = reader.read([field]), _steps(reader, field)
    if reading.holds_a_number:
        (segments,) = build_segmenter(model).segments([field], [reading.candidates[0].text])
        panels.append(segments_panel(field, segments))
    chances = {candidate.text: candidate.confidence for candidate in reading.candidates}
    return chances | {"blank": reading.blank, "unreadable": reading.no_number}, panels


def _read_word(
    model: Model, field: Gray, words: str | Path
) -> tuple[dict[str, float], list[Panel]]:
    vocabulary = load_vocabulary(words)
    lexicon = Lexicon([*vocabulary.spellings, DITTO])
    chances = by_meaning(WordReader(model).read([field], lexicon, open=False)[0], vocabulary)
    return chances, word_panels(field, chances)


def _steps(reader: Reader, field: Gray) -> list[Panel]:
    if isinstance(reader, StringReader):
        return cut_panels(reader.analyser, field)
    if isinstance(reader, DigitReader):
        return module_panels(reader, field)
    if isinstance(reader, TemplateReader):
        return template_panels(reader, field)
    if isinstance(reader, CombinedReader):
        table, was_cut = opinions_panel(reader, field)
        cuts = cut_panels(reader.panel.analyser, field) if was_cut and reader.panel.analyser else []
        return [*network_panels(field), *cuts, table]
    return network_panels(field)


def _summary(chances: dict[str, float]) -> str:
    ranked = sorted(chances.items(), key=lambda item: -item[1])[:_OUTCOMES_SHOWN]
    return "   ".join(f"{text} ({chance:.1%})" for text, chance in ranked if chance >= 0.0005)
