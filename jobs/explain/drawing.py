"""`tallyhand explain`: from a field's picture to a drawing of the reader's steps."""

import io
from pathlib import Path

from tallyhand.kernels.base import Gray
from tallyhand.pipeline.base import DecodeError, InputError, Reader, Reading
from tallyhand.pipeline.files import locate, write_whole
from tallyhand.pipeline.images import decode_image
from tallyhand.pipeline.readers import build_reader, load_model
from tallyhand.pipeline.readers.combined import CombinedReader
from tallyhand.pipeline.readers.papers import DigitReader, StringReader
from tallyhand.pipeline.readers.templates import TemplateReader

from .cuts import cut_panels
from .digits import module_panels, template_panels
from .opinions import network_panels, opinions_panel
from .sheet import Panel, lay_out, picture

_FORMATS = (".png", ".pdf", ".svg")
_OUTCOMES_SHOWN = 4


def explain_field(
    image: Path,
    out: Path,
    reader_name: str | None,
    model: str | None = None,
    alphabet: str = "digits",
) -> str:
    """Write the drawing, and return the likeliest readings as a line of text."""
    if out.suffix.lower() not in _FORMATS or out.is_dir():
        raise InputError(f"{out}: name a file that ends in {', '.join(_FORMATS)}")
    field = _open(image)
    if out.exists() and out.samefile(image):
        raise InputError(f"{out}: is the image itself; name another file")
    loaded = load_model(reader_name, model, alphabet)
    reader = build_reader(loaded)
    summary = _summary(reader.read([field])[0])
    panels = [Panel("The field", lambda axes: picture(axes, field)), *_steps(reader, field)]
    drawing = io.BytesIO()
    lay_out(f"{loaded.reader}:  {summary}", panels).savefig(drawing, format=out.suffix[1:].lower())
    write_whole(*locate(out), drawing.getvalue())
    return summary


def _open(image: Path) -> Gray:
    try:
        return decode_image(image.read_bytes())
    except OSError as error:
        raise InputError(f"{image}: {error.strerror}") from error
    except DecodeError as error:
        raise InputError(f"{image}: {error}") from error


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


def _summary(reading: Reading) -> str:
    chances = {candidate.text: candidate.confidence for candidate in reading.candidates}
    chances |= {"blank": reading.blank, "unreadable": reading.no_number}
    ranked = sorted(chances.items(), key=lambda item: -item[1])[:_OUTCOMES_SHOWN]
    return "   ".join(f"{text} ({chance:.1%})" for text, chance in ranked if chance >= 0.0005)
