"""The templates, styles and scripts of the HTML report and the preview. Each page has all that it needs in it."""

import base64
from typing import Any

import jinja2

from denoise_cli.report.text import printable
from denoise_cli.version import __version__


def _data_url(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def render_page(template: str, **values: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."), autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    environment.filters.update(data_url=_data_url, printable=lambda value: printable(str(value)))
    return environment.get_template(template).render(version=__version__, **values)
