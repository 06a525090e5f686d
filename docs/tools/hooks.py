"""What MkDocs needs beyond the pages: the README as its home, a menu and the reference."""

import inspect
import posixpath
import re

import public
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from pages import ROOT

#: The files outside docs/ that pages link to, and their places on the site.
OUTSIDE = {"README.md": "index.md", "datasets/README.md": "datasets.md", "LICENSE": "licence.md"}
SOURCES = {place: source for source, place in OUTSIDE.items()}
SECTIONS = public.sections()
LINK = re.compile(r"\]\(([\w./-]+)(#[\w-]+)?\)")


def on_config(config: MkDocsConfig) -> None:
    """Make the menu from the README's table of pages, so that they are listed only once."""
    table = (ROOT / "README.md").read_text(encoding="utf-8").partition("## Manual")[2]
    listed = dict.fromkeys(re.findall(r"\]\(docs/([\w-]+\.md)\)", table))
    reference = [{title: _place(title)} for title in SECTIONS]
    config.nav = [
        {"Home": "index.md"},
        *(page for page in listed if page != "api.md"),
        {"API reference": [{"All names": "api.md"}, *reference]},
        {"Data sets": "datasets.md"},
        {"Licence": "licence.md"},
    ]


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Add the files from outside docs/, and the pages of the reference."""
    for source, place in OUTSIDE.items():
        text = (ROOT / source).read_text(encoding="utf-8")
        files.append(File.generated(config, place, content=text))
    for title, entries in SECTIONS.items():
        text = "\n".join([f"# {title}\n", *map(_directive, entries)])
        files.append(File.generated(config, _place(title), content=text))


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    """Turn links that work in the repository into links that work on the site."""
    folder = posixpath.dirname(SOURCES.get(page.file.src_uri, f"docs/{page.file.src_uri}"))

    def moved(link: re.Match) -> str:
        target = posixpath.normpath(posixpath.join(folder, link[1]))
        return f"]({OUTSIDE.get(target, target.removeprefix('docs/'))}{link[2] or ''})"

    markdown = LINK.sub(moved, markdown).replace("```output\n", "```text\n")
    return _with_links(markdown) if page.file.src_uri == "api.md" else markdown


def _place(title: str) -> str:
    return f"reference/{title.lower().replace(' ', '-')}.md"


def _directive(entry: public.Entry) -> str:
    """Return the Markdown that has mkdocstrings show one object."""
    text = f"::: {entry.path}\n    options:\n      members: {entry.members or 'false'}\n"
    if not (inspect.isclass(entry.value) or inspect.isroutine(entry.value)):
        # An instance gets its docstring at run time, where mkdocstrings does not look.
        summary, _, example = entry.value.__doc__.partition("Examples\n--------\n")
        text += f"\n{summary}```pycon\n{example}```\n"
    if names := public.borrowed(entry.value):
        text += f"\nAs in statsmodels or lifelines: {', '.join(f'`{name}`' for name in names)}.\n"
    return text


def _with_links(markdown: str) -> str:
    """Link each name in the list of public names to its entry."""
    paths: dict[str, list[str]] = {}
    for entry in (entry for entries in SECTIONS.values() for entry in entries):
        for path in (entry.path, *(f"{entry.path}.{name}" for name in entry.members)):
            paths.setdefault(path.rpartition(".")[2], []).append(path)
    lines, heading = [], ""
    for line in markdown.splitlines():
        heading = line if line.startswith("## ") else heading
        lines.append(_linked(line, heading, paths) if line.startswith("|") else line)
    return "\n".join(lines)


def _linked(row: str, heading: str, paths: dict[str, list[str]]) -> str:
    """Link the names in a table's row. Its first cell, or else its heading, says whose they are."""
    label = row.split("|")[1]
    owners = [path for name in re.findall(r"`([\w.]+)", label) for path in paths.get(name, [name])]
    owners += {"## Models": ["survmix.AFT"], "## Results": ["survmix.Results"]}.get(
        heading if "`" not in label else "", ["survmix"]
    )

    def link(span: re.Match) -> str:
        found = [p for o in owners for p in paths.get(span[1], []) if p in (o, f"{o}.{span[1]}")]
        return f"[{span[0]}][{found[0]}]" if found else span[0]

    return re.sub(r"(?<= )`(\w+)[^`]*`", link, row)
