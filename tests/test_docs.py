"""Every snippet in the manual runs, and every link leads somewhere."""

import functools
import re
import shlex
import shutil

import pytest
from support import ROOT

from survmix.cli import main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "datasets", tmp_path / "datasets")
    monkeypatch.chdir(tmp_path)
    names = {}
    for code in blocks(page, "python"):
        if "dask" in code:
            distributed = pytest.importorskip("dask.distributed")
            local = dict(host="127.0.0.1", dashboard_address=None, n_workers=1, processes=True)
            monkeypatch.setattr(
                distributed, "Client", functools.partial(distributed.Client, **local)
            )
        exec(compile(code, page.name, "exec"), names)
    for line in "".join(blocks(page, "sh")).splitlines():
        assert not line.startswith("survmix ") or main(shlex.split(line)[1:]) == 0
    printed = capsys.readouterr().out
    for shown in blocks(page, "output"):
        assert shown in printed
    for link in re.findall(r"\]\(([\w./-]+)\)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
