"""Serves the manual in docs/ at ./help, with nothing fetched from elsewhere."""

from collections.abc import Mapping
from pathlib import Path

from flask import Flask, Response, render_template_string, request, send_file

from edgdash.web.manual.contents import INDEX, manual_files
from edgdash.web.manual.rendering import Manual

HERE = Path(__file__).parent
OWN_FILES = ("manual.css", "manual.js")
LONGEST_SEARCH = 200


def register(server: Flask, prefix: str, menu: Mapping[str, str]) -> None:
    """`menu` has the dashboard's pages by their address."""
    manual, template = Manual(f"{prefix}help"), (HERE / "manual.html").read_text(encoding="utf-8")

    def framed(status: int = 200, **content: object) -> Response:
        frame = {"prefix": prefix, "menu": menu, "manual": manual}
        return Response(render_template_string(template, **frame, **content), status)

    def show(name: str = INDEX) -> Response:
        if name in OWN_FILES:
            return send_file(HERE / name)
        # A name is only ever looked up in the list of files, so no path can lead out of docs/.
        files = manual_files()
        if (page := name.removesuffix("/").removesuffix(".md")) in files.pages:
            if words := request.args.get("search", "")[:LONGEST_SEARCH].strip():
                return framed(words=words, found=manual.search(words))
            return framed(page=manual.page(page))
        if file := files.attachments.get(name):
            return send_file(file, "image/png" if file.suffix == ".png" else "text/plain")
        return framed(404)

    for address in ("help", "help/", "help/<path:name>"):
        server.add_url_rule(prefix + address, f"manual {address}", show)
