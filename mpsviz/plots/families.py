"""A family of images, and the share that each of its values earns."""

from mpsengine import Family, Grid
from mpsengine.frontend.wording import value_text
from mpsviz.plots.contact_sheet import ContactSheet
from mpsviz.plots.layers import Picture
from mpsviz.plots.sections import middle_section
from mpsviz.plots.style import palette_of
from mpsviz.plots.tables import score_bars


def family_bars(family: Family) -> Picture:
    names = list(map(value_text, family.values))
    bars = score_bars(names, family.relative, "Relative compatibility", family.error, "family")
    return bars.opts(xlabel=family.parameter.replace("_", " ").capitalize())


def family_sheet(family: Family) -> Picture:
    """Draw the middle slice of each value's best image, with a frame around the winner."""
    section = middle_section(family.images[0].geometry)
    tiles: dict[tuple[int, ...], Grid] = {
        (number,): Grid(section.cut(image.values)) for number, image in enumerate(family.images)
    }
    mark = None if family.best is None else (int(family.relative.argmax()),)
    most_in_a_row = 3 if len(tiles) <= 9 else 5
    sheet = ContactSheet({family.parameter: family.values}, tiles[0,], most_in_a_row)
    return sheet.picture(tiles, palette_of(family.images), mark)
