"""The files of a reproduction."""

from collections.abc import Mapping
from pathlib import Path

from hetnet._plot_style import plot_style, save_for_print
from hetnet._studies.folder import write_rows
from hetnet._studies.points import Measures
from hetnet._studies.reproduction.charts import CHARTS, chart_rows, draw
from hetnet._studies.reproduction.claims import claim_lines, claim_rows
from hetnet._studies.reproduction.plan import GAMMAS, Sweeps
from hetnet._studies.reproduction.pooling import Pool

_CLAIMS = "claims.csv"
OUTPUTS = (_CLAIMS, *(f"{name}.{kind}" for name in CHARTS for kind in ("csv", "png", "pdf")))


def write_outputs(folder: Path, sweeps: Sweeps, results: Mapping[str, Measures]) -> list[str]:
    """Write the claims and the figures. Gives the claims as lines to print."""
    pools = {key: [Pool.of(cell, results) for cell in cells] for key, cells in sweeps.items()}
    claims = claim_rows({problem: pools["cdf", problem] for problem in GAMMAS})
    write_rows(folder / _CLAIMS, claims)
    for name, chart in CHARTS.items():
        rows = chart_rows(chart, pools[chart.sweep, chart.problem])
        write_rows(folder / f"{name}.csv", rows)
        with plot_style():
            save_for_print(draw(name, chart, rows), folder, name)
    return list(claim_lines(claims))
