"""Write derivations/: the regenerated appendix, and the paper's errata."""

from pathlib import Path

from kinetic.appendix import document, errata, extensions, sections
from pistoncore.storage.files import write_atomically

DEFAULT_ORDER = 2


def files(order: int) -> dict[str, str]:
    """Return the text of each file, with expansions up to ε^``order``."""
    blocks = [*sections.appendix(order), *extensions.beyond_the_paper()]
    return {
        "appendix.md": document.markdown(sections.TITLE, blocks),
        "appendix.tex": document.latex(sections.TITLE, blocks),
        "errata.md": document.markdown(errata.TITLE, errata.blocks()),
    }


def write(folder: Path, order: int = DEFAULT_ORDER) -> list[Path]:
    """Write the files into ``folder``, and return their paths."""
    texts = {folder / name: text for name, text in files(order).items()}
    folder.mkdir(parents=True, exist_ok=True)
    for path, text in texts.items():
        write_atomically(path, text.encode())
    return list(texts)
