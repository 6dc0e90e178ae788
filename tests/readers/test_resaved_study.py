"""A study still opens after a spreadsheet has saved its tables."""

import csv
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import hetnet

STORED = Path(__file__).parents[1] / "formats" / "0.2.0"
WORDS = {"true": "WAHR", "false": "FALSCH"}


def resave(file, separator, mark, encoding):
    def cell(text):
        is_number = re.fullmatch(r"-?\d+\.\d+(e-\d+)?", text)
        return text.removesuffix(".0").replace(".", mark) if is_number else WORDS.get(text, text)

    rows = list(csv.reader(file.read_text().splitlines()))
    with file.open("w", encoding=encoding, newline="") as saved:
        csv.writer(saved, delimiter=separator).writerows(
            [*map(cell, row), ""] for row in [*rows, []]
        )


@pytest.mark.parametrize(("kind", "name"), [("sweep", "sweep.csv"), ("comparison", "runs.csv")])
@pytest.mark.parametrize(
    "dialect",
    [(";", ",", "utf-8-sig"), ("\t", ",", "utf-16"), (",", ",", "cp1252"), (";", ".", "utf-8")],
)
def test_points_keep_their_values(tmp_path, kind, name, dialect):
    folder = shutil.copytree(STORED / kind, tmp_path / kind)
    resave(folder / name, *dialect)
    np.testing.assert_equal(
        dict(hetnet.load(folder).points), dict(hetnet.load(STORED / kind).points)
    )


def test_a_varied_number_takes_the_decimal_mark_and_mixed_marks_are_refused(tmp_path):
    text = "qos.gamma;policy.spare;policy;seed;status;objective;bound\n2,5;TRUE;a3;0;ok;1,250;{}\n"
    (tmp_path / "sweep.csv").write_text(text.format(7))
    points = hetnet.load(tmp_path).points
    assert [points[it][0] for it in ("qos.gamma", "policy.spare", "objective")] == [2.5, True, 1.25]
    (tmp_path / "sweep.csv").write_text(text.format("1.35\n3;TRUE;a3;0;ok;2,25;7"))
    with pytest.raises(hetnet.InputError, match="one decimal mark"):
        hetnet.load(tmp_path)


def test_formatted_numbers_and_a_column_of_remarks(tmp_path):
    text = 'Policy, Seed,status,bytes,objective,error,remark\na3,0.00,ok,"12,345",2.50,,looks odd\n'
    (tmp_path / "sweep.csv").write_text(text)
    points = hetnet.load(tmp_path).points
    assert [points[it][0] for it in ("seed", "bytes", "objective")] == [0, 12345, 2.5]
