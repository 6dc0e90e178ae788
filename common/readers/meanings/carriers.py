"""Which rows share spectrum, and so interfere."""

import re
from collections import Counter

import numpy as np

from hetnet._common.readers import columns
from hetnet._common.readers.formats.sheet import Sheet, respelled
from hetnet._common.readers.meanings.bands import MHZ_IN, number_and_unit, unit_in


def read_carriers(sheet: Sheet) -> list[str] | None:
    """The file's channels; failing that, operators, radios and bands, which share no spectrum."""
    channels = _labels(sheet, "carrier")
    if channels is None and "carrier" not in sheet.chosen:
        return _networks(sheet)
    if "operator" in sheet:
        sheet.fields["operator"] = sheet.fields["operator"][:1]  # any one of them tells
    operators = sheet.labels("operator") or []
    if channels and sheet.role == "stations":
        sheet.note_rows(
            np.array(channels) == "",
            "with no carrier: on their tier's carrier, by default one apart from all those named. "
            "Fill it in if they interfere.",
        )
        # A "frequency" of 1800 under two operators is more often a band than one channel.
        sharers = Counter(it[0] for it in set(zip(channels, operators, strict=False)) if all(it))
        shared = sorted(channel for channel, count in sharers.items() if count > 1)
        if shared and "carrier" not in sheet.chosen:
            header, shown = sheet.name("carrier"), columns.listing(shared, 3)
            remedy = f"If it names a band: {columns.flag('column', 'band', header)}."
            sheet.note(f"several operators have {header} {shown}, so they interfere. {remedy}")
    if len(counts := Counter(filter(None, operators))) > 1:
        example = columns.flag("where", sheet.name("operator"), counts.most_common(1)[0][0])
        pooled = "operators are pooled, as if users could join any of their networks"
        sheet.note(f"{len(counts)} {pooled}. To study one: {example}.")
    return channels


def one_spelling(labels: list[str], header: str) -> list[str]:
    """1800, 1800.0, "1800 MHz" and "1.8 GHz" all become the first of them."""
    bare = {label: "".join(label.casefold().split()) for label in set(labels)}
    texts, unit = set(bare.values()), unit_in(header)

    def meaning(label: str) -> float | str:
        usual = unit or ("ghz" if f"{bare[label]}ghz" in texts else "mhz")
        found = number_and_unit(label, usual)
        return round(found[0] * MHZ_IN[found[1] or usual], 6) if found else bare[label]

    return respelled(labels, meaning)


def _labels(sheet: Sheet, field: str) -> list[str] | None:
    labels = sheet.labels(field)
    if labels and field == "band":
        numbers = {label: re.sub(r"(?i)^b(and)?\s*(?=\d)", "", label) for label in set(labels)}
        labels = [numbers[label] for label in labels]
    return labels and one_spelling(labels, sheet.key(field))


def _networks(sheet: Sheet) -> list[str] | None:
    labels = {field: _labels(sheet, field) for field in ("operator", "radio", "band")}
    mixed = {field: texts for field, texts in labels.items() if texts and len(set(texts)) > 1}
    if not mixed:
        return labels["band"]
    carriers = list(map("/".join, zip(*mixed.values(), strict=True)))
    # The commonest combination, since the commonest values may never meet in one row.
    row = carriers.index(Counter(carriers).most_common(1)[0][0])
    flags = (columns.flag("where", sheet.name(it), sheet.peek(it)[row].strip()) for it in mixed)
    sheet.note(
        f"holds {len(set(carriers))} networks by {' and '.join(map(sheet.name, mixed))}. Each is "
        f"its own carrier, and they are pooled: users may join any. For one: {' '.join(flags)}."
    )
    unnamed = np.array(mixed.get("band", ["?"])) == ""
    sheet.note_rows(unnamed, "with no band: apart from all others. Fill it in if they interfere.")
    return carriers
