"""The blocks of code and output in the manual's pages."""

import re
import shutil
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
_BLOCK = r"^```{}\n((?:(?!```).*\n)*)```\n"


def blocks(page: Path, language: str) -> list[str]:
    """Return the text of a page's fenced blocks in one language."""
    return re.findall(_BLOCK.format(language), page.read_text(encoding="utf-8"), re.M)


def snippets(page: Path) -> list[tuple[str, str]]:
    """Return each Python block with the path of the picture that it draws, or with "".

    That is the picture which follows the block, with nothing but its output between them.
    """
    output = r"(?:\n```output\n(?:(?!```).*\n)*```\n)*"
    picture = r"(?:\n!\[[^\]]*\]\(([^)]+)\))?"
    pattern = _BLOCK.format("python") + output + picture
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.M)


@contextmanager
def scratch_folder() -> Iterator[None]:
    """Work in a temporary folder that has the data sets, as the root of a clone does."""
    with TemporaryDirectory() as folder, chdir(folder):
        shutil.copytree(ROOT / "datasets", "datasets")
        yield
