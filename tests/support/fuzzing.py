"""Damages files at random, in ways that get past a reader's first checks."""

import io
import json
import re
import zipfile

FIGURES = [
    "0",
    "-1",
    "1",
    "2",
    "3",
    "4",
    "24",
    "60",
    "999",
    "0.5",
    "-0.0",
    "1e-9",
    "1e-320",
    "1e8",
    "1e15",
    "1e308",
    "1e999",
    "Inf",
    "-Inf",
    "NaN",
]
FIGURES += ["9" * 20, "9" * 400, "9" * 5000, "1,5", "1.234,5", "²", "٣", "0x10", "1_0", "", "-"]
PIECES = [*"[](){};,:'\"%#*=^/\\&|<>.@!\t\n\r \0\xa0\ufeff\u2028µİ\U0001f600", "...", "\\ud800"]
PIECES += [
    "end",
    "if",
    "for",
    "null",
    "true",
    "[]",
    "kV",
    "kW",
    "Total",
    "Q",
    "29.02.",
    "24:00",
    "0001-01-01",
    "9999-12-31",
    "+14:00",
]
VALUES = [None, True, False, 0, -1, 1, 2, 0.5, 1e-320, 1e308, -1e308, 10**30, 10**400]
VALUES += [float("nan"), float("inf"), "", "x", "1", "1-2", "\ud800", "\0", "{", [], {}, [[]], [0]]
VALUES += [[None], {"a": 1}, {"_object": []}, [[1, 2], [0, 1]]]
_FIGURE = re.compile(r"\d+(?:\.\d+)?")
_WORD = re.compile(r"\w+")


def _replaced(pattern, text, choices, dice):
    if not (found := list(pattern.finditer(text))):
        return text
    old, new = dice.choice(found), dice.choice(choices)
    if dice.random() < 0.15:
        return pattern.sub(lambda each: new if each[0] == old[0] else each[0], text)
    return text[: old.start()] + new + text[old.end() :]


def in_text(text, dice):
    lines, at = text.split("\n"), dice.randrange(len(text) + 1)
    one, other = dice.randrange(len(lines)), dice.randrange(len(lines))
    match dice.randrange(12):
        case 0:
            return dice.choice([text[:at], text[at:]])
        case 1:
            return text[:at] + text[at + dice.randint(1, 20) :]
        case 2 | 3:
            return text[:at] + dice.choice(PIECES) + text[at:]
        case 4:
            del lines[one : one + dice.choice([1, 1, 5, 50])]
        case 5:
            lines.insert(one, lines[other])
        case 6:
            lines[one], lines[other] = lines[other], lines[one]
        case 7:
            return _replaced(_WORD, text, [*_WORD.findall(text), *PIECES], dice)
        case _:
            return _replaced(_FIGURE, text, FIGURES, dice)
    return "\n".join(lines)


def in_value(value, dice):
    """Changes one place in a JSON value, also where it is JSON inside a text."""
    if isinstance(value, str) and value[:2] in ('{"', "[[") and dice.random() < 0.95:
        return in_json(value, dice)
    if not (isinstance(value, dict | list) and value) or dice.random() < 0.08:
        return dice.choice(VALUES)
    keys = list(value) if isinstance(value, dict) else range(len(value))
    [key] = dice.choices(keys, [len(repr(value[key])) ** 0.5 for key in keys])
    value = value.copy()
    match dice.randrange(25):
        case 0:
            del value[key]
        case 1:
            value[key] = value[dice.choice(keys)]
        case 2 if isinstance(value, list):
            value.append(value[key])
        case _:
            value[key] = in_value(value[key], dice)
    return value


def in_json(text, dice):
    try:
        return json.dumps(in_value(json.loads(text), dice))
    except ValueError:  # it is damaged already
        return text


def text_file(data, dice):
    return in_text(data.decode(errors="replace"), dice).encode()


def json_file(data, dice):
    return (
        in_json(data.decode(errors="replace"), dice).encode()
        if dice.random() < 0.9
        else text_file(data, dice)
    )


def binary_file(data, dice):
    at = dice.randrange(len(data) + 1)
    new = dice.choice([dice.randbytes(1), bytes([dice.randrange(20)]), b"\xff" * 4, bytes(4)])
    return data[:at] if dice.random() < 0.05 else data[:at] + new + data[at + len(new) :]


def workbook_file(data, dice):
    """Mostly the content of a cell or an attribute, so that the archive and its XML stay sound."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
    except Exception:  # it is damaged already
        return data
    if not parts or dice.random() < 0.1:
        return binary_file(data, dice)
    [name] = dice.choices(list(parts), [9 if "sheets/" in n or "Str" in n else 1 for n in parts])
    match dice.randrange(6):
        case 0:
            parts[name] = in_text(parts[name].replace("<row", "\n<row"), dice)
        case 1:
            choices = [*FIGURES, "s", "b", "e", "d", "str", "A1", "XFD9", "14"]
            parts[name] = _replaced(re.compile(r'(?<==")[^"]*'), parts[name], choices, dice)
        case 2:
            parts[name] = _replaced(re.compile("<c .*?</c>"), parts[name], [""], dice)
        case _:
            content = re.compile(r"(?<=<[vt]>)[^<]*")
            choices = [*FIGURES, *content.findall(parts[name])]
            parts[name] = _replaced(content, parts[name], choices, dice)
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, xml in parts.items():
            archive.writestr(name, xml)
    return file.getvalue()
