"""Build steps of the manual, which keep its pages plain Markdown and its site free of scripts."""

import html
import re
from pathlib import Path, PurePosixPath
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.preprocessors import Preprocessor
from mkdocs.plugins import event_priority
from mkdocs.structure.files import File, Files
from nbconvert import MarkdownExporter

import tdecg_opt as td

ROOT = Path(__file__).parents[1]
# Each title, with the parts whose names stand under it. The first that suits a name takes it.
SECTIONS = {
    "The model": ("model",),
    "Simulating": ("simulation", "runs"),
    "Observables": ("observables",),
    "Correlated Gaussians": ("gaussians",),
    "Monte Carlo": ("monte_carlo",),
    "Fits and designs": ("inference",),
    "Errors and warnings": ("errors",),
}
OUTSIDE = r"\]\(\.\./(examples/[\w.]+)\)"


class _Doctests(Preprocessor):
    """A docstring's example is code, though it has no fence."""

    def run(self, lines: list[str]) -> list[str]:
        text = "\n".join(lines)
        return re.sub(r"(?ms)^>>> .*?(?=\n\n|\Z)", r"```pycon\n\g<0>\n```", text).split("\n")


class _WithDoctests(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(_Doctests(md), "doctests", priority=40)


@event_priority(50)  # before mkdocstrings reads the extensions
def on_config(config: Any) -> None:
    config.markdown_extensions.append(_WithDoctests())


def on_files(files: Files, config: Any) -> Files:
    """A page for each notebook, with its pictures; and the examples that pages link to."""
    for notebook in [each for each in files if each.src_uri.endswith(".ipynb")]:
        path = PurePosixPath(notebook.src_uri)
        folder = {"output_files_dir": f"{path.stem}_pictures"}
        page, made = MarkdownExporter().from_filename(str(notebook.abs_src_path), folder)
        page += f"\n\nThis page is a notebook, which you can [download]({path.name}?download)."
        files.append(File.generated(config, str(path.with_suffix(".md")), content=page))
        for name, picture in made["outputs"].items():
            files.append(File.generated(config, str(path.parent / name), content=picture))
    pages = "".join(page.content_string for page in files.documentation_pages())
    for name in sorted(set(re.findall(OUTSIDE, pages))):
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace(".ipynb)", ".md)")
    return re.sub(OUTSIDE, r"](\1)", markdown).replace("<!-- reference -->", _reference())


def on_page_content(content: str, **_: Any) -> str:
    """Equations become MathML, which browsers draw themselves."""

    def rendered(match: re.Match) -> str:
        display = "block" if match[1] == "div" else "inline"
        formula = convert(html.unescape(match[2]), display=display)
        return f'<{match[1]} class="equation">{formula}</{match[1]}>'

    return re.sub(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', rendered, content)


def _reference() -> str:
    """Every public name, under the part that defines it."""
    lines, homes = [], {name: getattr(getattr(td, name), "__module__", "") for name in td.__all__}
    left = set(homes)
    for title, parts in SECTIONS.items():
        starts = tuple(f"tdecg_opt.{part}" for part in parts)
        names = [name for name in left if homes[name].startswith(starts)]
        left -= set(names)
        names.sort(key=lambda name: (name[0].isupper(), name))
        lines += [f"## {title}", *(f"::: {homes[name]}.{name}" for name in names)]
    plots = (getattr(td.plot, name) for name in td.plot.__all__)
    lines += [
        "## Plots",
        "These are in `tdecg_opt.plot`. Each draws on `ax`, or on new axes, and returns them.",
    ]
    return "\n\n".join([*lines, *(f"::: {each.__module__}.{each.__name__}" for each in plots)])
