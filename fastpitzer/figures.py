"""What all pictures share."""

from pathlib import Path

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from .errors import InputError
from .files import writing


def save_figure(figure: Figure, path: Path, overwrite: bool) -> None:
    if path.suffix.lower()[1:] not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"{path}: a picture's name ends in .png, .svg, .pdf or the like")
    with writing(path, overwrite) as temporary:
        figure.savefig(temporary, dpi=130)


def literal(text: str) -> str:
    """So that matplotlib does not read the user's text as mathematics."""
    return text.replace("$", r"\$")
