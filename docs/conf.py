"""Sphinx's settings. The source folder is the repository, so that its links work in the site."""

from pygments.lexers.special import TextLexer

import mixnash

project = "mixnash"
release = mixnash.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "docs/index"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "docs/**"]
exclude_patterns = [".*", "site"]
myst_heading_anchors = 4

autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings give types in words, where NumPy's aliases fill lines.

html_theme = "furo"
html_title = f"mixnash {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["static"]
html_css_files = ["site.css"]
html_extra_path = ["landing"]  # An index.html that leads to the overview.


def setup(app):
    app.add_lexer("csv", TextLexer)
