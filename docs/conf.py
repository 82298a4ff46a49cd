"""Sphinx's settings, for docs/build.py."""

import os

from docutils import nodes
from latex2mathml.converter import convert

import depmgam

project, release, root_doc = "depmgam", depmgam.__version__, "README"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
html_theme, html_title, html_show_copyright, html_copy_source = "furo", "depmgam", False, False
html_math_renderer, html_static_path = "mathml", ["manual.css"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath", "html_image"], 3
nb_execution_timeout, nb_execution_raise_on_error, nb_execution_in_temp = 600, True, True
os.environ.pop("MPLBACKEND", None)  # so that the notebooks show their figures

autodoc_typehints, autodoc_preserve_defaults = "none", True
napoleon_google_docstring, napoleon_use_ivar, napoleon_use_rtype = False, True, False


def setup(app):
    """Typeset equations as MathML, which browsers draw with no script and no network."""

    def writer(display):
        def write(translator, node):
            translator.body.append(convert(node.astext(), display=display))
            raise nodes.SkipNode

        return write, None

    app.add_html_math_renderer("mathml", writer("inline"), writer("block"))
    app.add_css_file("manual.css")
