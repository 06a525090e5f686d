"""Every snippet in the manual runs, and every link leads somewhere."""

import functools
import re
import shlex

import pytest
from pages import PAGES, blocks, scratch_folder

from survmix.cli import main


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@scratch_folder()
def test_page(page, monkeypatch, capsys):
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
