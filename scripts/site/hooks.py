"""MkDocs hooks: the README is the home page, and its table of pages is the navigation."""

import posixpath
import re
from pathlib import Path

import api
from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).resolve().parents[2]
# Files outside docs/ that are pages of the site.
PAGES = {"README.md": "index.md", "CHANGELOG.md": "changelog.md"}
LINK = re.compile(r"(?<=\]\()([^)#:\s]+)(?=(?:#[^)]*)?\))")
LANGUAGES = {".py": "python", ".R": "r"}


def on_config(config):
    manual = read("README.md").partition("\n## Manual\n")[2]
    sections = [
        {topic: [{name: page} for name, page in re.findall(r"\[(.+?)\]\(docs/(.+?)\)", links)]}
        for topic, links in re.findall(r"^\| (.+?) \| (\[.+) \|$", manual, re.MULTILINE)
    ]
    *guide, evidence, project = sections
    config.nav = [
        {"Home": "index.md"},
        {"Manual": guide},
        {"Reference": list(api.pages())},
        evidence,
        {title: [*pages, {"Changelog": "changelog.md"}] for title, pages in project.items()},
    ]


def on_files(files, config):
    for source, page in PAGES.items():
        files.append(File.generated(config, page, content=read(source)))
    for page, text in api.pages().items():
        files.append(File.generated(config, page, content=text))
    linked = {
        path
        for page in files.documentation_pages()
        for target in LINK.findall(page.content_string)
        if (path := in_repository(page, target)) not in PAGES and not path.startswith("docs/")
    }
    for path in sorted(linked):
        if (ROOT / path).exists():
            hidden = InclusionLevel.NOT_IN_NAV
            files.append(
                File.generated(config, place_of(path), content=show(path), inclusion=hidden)
            )


def on_page_markdown(markdown, page, **_):
    """Links that leave docs/ go to the site's own copies."""

    def moved(link):
        target = place_of(in_repository(page.file, link[0]))
        return posixpath.relpath(target, posixpath.dirname(page.file.src_uri) or ".")

    return markdown if page.file.src_uri.startswith("files/") else LINK.sub(moved, markdown)


def read(path):
    return (ROOT / path).read_text(encoding="utf-8")


def in_repository(page, target):
    folder = "" if page.src_uri in PAGES.values() else posixpath.dirname(f"docs/{page.src_uri}")
    return posixpath.normpath(posixpath.join(folder, target))


def place_of(path):
    if path in PAGES or path.startswith("docs/"):
        return PAGES.get(path, path.removeprefix("docs/"))
    return f"files/{path}" if path.endswith(".ipynb") else f"files/{path.lstrip('.')}.md"


def show(path):
    """A notebook to download, or a page that lists a folder or a file's text."""
    source = ROOT / path
    if source.suffix == ".ipynb":
        return read(path)
    if source.is_dir():
        text = "\n".join(sorted(one.name for one in source.glob("[!_]*")))
    else:
        text = read(path)
    language = LANGUAGES.get(source.suffix, "text")
    return f"---\nsearch: {{exclude: true}}\n---\n# {path}\n\n````{language}\n{text}\n````\n"
