"""Colours and glyphs. Only the terminal's own palette is used, so light themes work too."""

TITLE = "bold"
FAINT = "dim"
RULE = "dim"
BRAND = "bold reverse cyan"
ACCENT = "cyan"
OBJECTIVE = "cyan"
BOUND = "magenta"
GAP = "blue"
GOOD = "green"
WARNING = "yellow"
DROP = "red"
BAD = "bold red"
ALARM = "bold reverse red"

_TIERS = (("▲", "magenta"), ("◆", "blue"), ("●", "cyan"), ("■", "green"), ("▼", "yellow"))
ASLEEP = "z", "bold blue"
LEVELS = " ▁▂▃▄▅▆▇█"
SHADES = "·░▒▓█"

_STAND_INS = {
    "─┄·": "-..",
    "━│┤└…": "=||+~",
    "▲◆●■▼": "A+o#V",
    "▸▪✓✗○◌↑↓": ">*+XO?^v",
    "▁▂▃▄▅▆▇█": "_.,:=+##",
    "░▒▓": ":+*",
}
ASCII = str.maketrans("".join(_STAND_INS), "".join(_STAND_INS.values()))
GLYPHS = frozenset("".join(_STAND_INS) + "".join(map(chr, range(32, 127))))  # all one cell wide


def tier(number: int) -> tuple[str, str]:
    """A tier's symbol and colour."""
    return _TIERS[number % len(_TIERS)]
