"""The shipped configs and the manual's examples run, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys
from urllib.parse import unquote

import pytest
from support import CONFIGS, ROOT

import switchsim

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"(?ms)^( *)```(\w*)\n(.*?)^\1```$")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    for indent, language, code in FENCE.findall(page.read_text(encoding="utf-8")):
        yield language, re.sub(rf"(?m)^{indent}", "", code)


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_shipped_config_runs(simulate, path):
    title = path.read_text(encoding="utf-8").partition("\n")[0]
    assert re.fullmatch(r"# \S.+", title)
    config = switchsim.load_config(path)
    assert config.run.seed is not None or config.run.method == "ode"
    assert switchsim.load_config(config) == config
    ends = {f"sweep.{key}": [axis[0], axis[-1]] for key, axis in config.sweep.items()}
    report = switchsim.analyze(simulate(config, {"run.trajectories": 2, **ends}))
    assert report["complete"]
    assert all(point["events"] > 0 for point in report["points"])


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=() if page.name == "README.md" else pytest.mark.manual)
        for page in PAGES
        if {"sh", "python", "toml"} & dict(blocks(page)).keys()
    ],
    ids=lambda page: page.name,
)
def test_the_examples_on_a_page_run(page, tmp_path, tmp_path_factory, monkeypatch):
    """Blocks of sh and python run in order, beside each toml block that starts with its name."""
    tools = tmp_path_factory.mktemp("bin")
    for name, arguments in ("python", ""), ("switchsim", "-m switchsim"):
        (tools / name).write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} {arguments} "$@"')
        (tools / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tools), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    for language, code in blocks(page):
        if language == "toml" and (named := re.match(r"# (\S+\.toml)\n", code)):
            (tmp_path / named[1]).write_text(code, encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for language, code in blocks(page):
        if language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            done = subprocess.run(["bash", "-ec", code], capture_output=True, encoding="utf-8")
            assert done.returncode == 0, code + done.stderr
            # A pipe hides the status of all but its last command.
            assert "||" in code or not re.search(r"(?im)^(error:|Traceback)", done.stderr), code
    for path in tmp_path.glob("*.toml"):
        assert switchsim.load_config(path).point_count


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.+)", prose(page))
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    """The file and anchor of each link and image that stays within the project."""
    text = re.sub(r"`[^`]*`", "", prose(page))
    for inline, tag in re.findall(r'\]\(([^) ]+)|(?:src|href)="([^"]+)', text):
        if not re.match(r"\w+:", inline or tag):
            path, _, anchor = unquote(inline or tag).partition("#")
            yield (page.parent / path).resolve() if path else page.resolve(), anchor


@each_page
def test_links_and_images_resolve(page):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_every_page_and_picture_is_linked():
    assert {page.resolve() for page in PAGES[1:]} <= {target for target, _ in links(PAGES[0])}
    pictures = {path.resolve() for path in (ROOT / "docs").glob("images/*")}
    assert pictures <= {target for page in PAGES for target, _ in links(page)}
