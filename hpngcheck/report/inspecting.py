"""Inspects any kind of model. Each kind is loaded only for its models."""

from collections.abc import Mapping

from hpngcheck.formats.models import Loaded
from hpngcheck.formats.settings import apply_settings
from hpngcheck.net.model import Net
from hpngcheck.options.sweeps import Value
from hpngcheck.report.inspection import inspection_document, inspection_text
from hpngcheck.structure.mistakes import mistakes_in


def inspection(model: Loaded, settings: Mapping[str, Value], as_json: bool) -> tuple[str, bool]:
    """Also says whether it has an error."""
    if isinstance(model, Net):
        mistakes = mistakes_in(net := apply_settings(model, settings))
        text = (inspection_document if as_json else inspection_text)(net, mistakes)
        return text, any(mistake.severity == "error" for mistake in mistakes)
    from hpngcheck.formats.coloured.process_reader import ProcessModel
    from hpngcheck.formats.coloured.reader import ColouredModel
    from hpngcheck.report.coloured_inspection import coloured_summary
    from hpngcheck.report.process_inspection import process_summary

    if isinstance(model, ColouredModel):
        return coloured_summary(model, settings, as_json), False
    assert isinstance(model, ProcessModel)
    return process_summary(model.expand(settings), model.values(settings), as_json), False
