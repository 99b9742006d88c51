"""Hard .xlsx files. A workbook is a zip archive of XML, so it can be hard as either."""

import io
import struct
import zipfile
from collections.abc import Iterable, Mapping

from benchmarks.hard.making import ROOM, WIDE, Files, filled, listing, mesh
from benchmarks.hard.pandapower_json import LINE

MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006"
KIND = "application/vnd.openxmlformats-officedocument.spreadsheetml"


def row(*cells: object) -> str:
    texts = (
        f'<c t="inlineStr"><is><t>{c}</t></is></c>' if isinstance(c, str) else f"<c><v>{c}</v></c>"
        for c in cells
    )
    return f"<row>{''.join(texts)}</row>"


def workbook(
    sheets: Mapping[str, str],
    texts: str = "",
    styles: str = "",
    doctype: str = "",
    others: Iterable[str] = (),
    method: int = zipfile.ZIP_DEFLATED,
) -> bytes:
    """From the XML of each sheet's rows, of the shared texts and of the styles."""
    count = len(sheets)
    named = "".join(
        f'<sheet name="{s}" sheetId="{n}" r:id="s{n}"/>' for n, s in enumerate(sheets, 1)
    )
    links = listing(
        f'<Relationship Id="s@" Type="{LINKS}/worksheet" Target="worksheets/@.xml"/>', count, ""
    )
    types = f'<Override PartName="/xl/workbook.xml" ContentType="{KIND}.sheet.main+xml"/>'
    for name in ("sharedStrings", "styles"):
        links += f'<Relationship Id="{name}" Type="{LINKS}/{name}" Target="{name}.xml"/>'
        types += f'<Override PartName="/xl/{name}.xml" ContentType="{KIND}.{name}+xml"/>'
    links = f'<Relationships xmlns="{PACKAGE}/relationships">{links}</Relationships>'
    index = f'<workbook {MAIN} xmlns:r="{LINKS}"><sheets>{named}</sheets></workbook>'
    parts = dict.fromkeys(others, "") | {
        "[Content_Types].xml": f'<Types xmlns="{PACKAGE}/content-types">{types}</Types>',
        "xl/workbook.xml": index,
        "xl/_rels/workbook.xml.rels": links,
        "xl/sharedStrings.xml": f"<sst {MAIN}>{texts}</sst>",
        "xl/styles.xml": f"<styleSheet {MAIN}>{styles}</styleSheet>",
    }
    for number, rows in enumerate(sheets.values(), 1):
        xml = f"{doctype}<worksheet {MAIN}><sheetData>{rows}</sheetData></worksheet>"
        parts[f"xl/worksheets/{number}.xml"] = xml
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method, compresslevel=1) as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml, None if xml else zipfile.ZIP_STORED)
    return file.getvalue()


def understated(data: bytes) -> bytes:
    """The archive says that its last part unpacks to 1,000 bytes."""
    at = data.rindex(b"PK\1\2") + 24
    return data[:at] + struct.pack("<I", 1000) + data[at + 4 :]


def hard_for_any(header: str, **more: str) -> Files:
    """Each has a sheet named bus, which starts with this header, and `more` sheets before it."""

    def book(rows: str = "", **parts: object) -> bytes:
        return workbook(more | {"bus": header + rows}, **parts)  # type: ignore[arg-type]

    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    far = '<row r="@"><c r="CV@"><v>1</v></c></row>'
    return {
        "inflates.xlsx": lambda: book(" " * 10**8),
        "understates-its-size.xlsx": lambda: understated(book(" " * 4 * 10**8)),
        "many-parts.xlsx": lambda: book(others=map(str, range(230_000))),
        "many-sheets.xlsx": lambda: workbook(
            more | {"bus": header} | dict.fromkeys(map(str, range(900)), far.replace("@", "49000"))
        ),
        "entities.xlsx": lambda: book(
            row("&e9;"), doctype=f'<!DOCTYPE a [<!ENTITY e0 "a">{entities}]>'
        ),
        "empty-cells.xlsx": lambda: book(filled(f"<row>{'<c/>' * 100}</row>")),
        "full-cells.xlsx": lambda: book(row(*[1] * 30) * 24_000),
        "formulas.xlsx": lambda: book(filled(f"<row>{'<c><f>A1+1</f></c>' * 30}</row>")),
        "far-cells.xlsx": lambda: book(listing(far, 49_000, "").replace('"1"', '"49001"')),
        "nested-tags.xlsx": lambda: book("<a>" * (ROOM // 7) + "</a>" * (ROOM // 7)),
        "attributes.xlsx": lambda: book(f"""<row {listing('a@=""', 1_700_000, " ")}/>"""),
        "many-texts.xlsx": lambda: book(
            '<row><c t="s"><v>0</v></c></row>', texts="<si><t>ab</t></si>" * 740_000
        ),
        "many-styles.xlsx": lambda: book(
            '<row><c s="1"><v>0</v></c></row>', styles=f"<cellXfs>{'<xf/>' * 1_490_000}</cellXfs>"
        ),
        "one-long-text.xlsx": lambda: book(
            f"""<row>{'<c t="s"><v>0</v></c>' * 20}</row>""" * 2000,
            texts=f"<si><t> {WIDE}{'a' * 10**7} </t></si>",
        ),
    }


def fullest_net() -> bytes:
    def sheet(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
        return row("", *headings) + "".join(row(n, *cells) for n, cells in enumerate(rows, 1))

    loads = ([1 + n % 5000, 0.001, 0, 1, 1, *[0] * 6] for n in range(44_000))
    return workbook(
        {
            "bus": sheet(["vn_kv"], [[20]] * 5000),
            "ext_grid": sheet(["bus", "vm_pu"], [[1, 1]]),
            "line": sheet(
                ["from_bus", "to_bus", *LINE], ([*ends, *LINE.values()] for ends in mesh())
            ),
            "load": sheet(["bus", "p_mw", "q_mvar", "scaling", "in_service", *"abcdef"], loads),
        }
    )


def sparse_net() -> bytes:
    loads = row("", *(f"c{n}" for n in range(99))) + listing(row(0).replace("0", "@"), 69_000, "")
    return workbook({"bus": row("", "vn_kv") + row(1, 20), "ext_grid": "", "load": loads})


def profile(rows: str, texts: str = "") -> bytes:
    return workbook({"year": row("time", "load", "solar", "wind") + rows}, texts)


ANY = hard_for_any(row("bus", "p_max", "load"))
PANDAPOWER = hard_for_any(row("", "vn_kv"), ext_grid="") | {
    "sparse-table.xlsx": sparse_net,
    "fullest.xlsx": fullest_net,
}
PROFILES: Files = {
    "longest.xlsx": lambda: profile(
        "".join(row(45_000 + n / 96, n + 0.5, n / 2e5, n / 3e5, 1, 1, 1, 1) for n in range(179_000))
    ),
    "far-rows.xlsx": lambda: profile('<row r="9999999"><c><v>1</v></c></row>'),
    "wide-texts.xlsx": lambda: profile(row(1, 1), f"<si><t>{WIDE}</t></si>" * 3_000_000),
    "unclosed-tags.xlsx": lambda: profile(
        filled(f"<row><c t='inlineStr'><v>{'<t ' * 9000}</row>", 2 * 10**7)
    ),
}
FEEDER = {name: ANY[name] for name in ("full-cells.xlsx", "far-cells.xlsx", "one-long-text.xlsx")}
