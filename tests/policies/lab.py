"""A folder as a research group might have it."""


def lab(folder, step=0.01):
    """A plug-in with helpers, imported in every way."""
    files = {
        "mine.py": "import common, tools.steps\nfrom base import Base\n"
        "class Mine(Base):\n"
        "    def update(self, stations):\n"
        "        from . import late\n"
        "        return tools.steps.follow(stations, common.STEP * late.FACTOR)\n",
        "base.py": "import hetnet\nclass Base(hetnet.Policy):\n    start_price = 0.001\n",
        "common.py": f"STEP = {step}",
        "late.py": "FACTOR = 1",
        "tools/steps.py": "from .excess import excess\n"
        "def follow(stations, step):\n    return stations.price + step * excess(stations)",
        "tools/excess.py": "def excess(s):\n    return s.demand / s.budget - 1",
        "unrelated.py": "raise SystemExit",
    }
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return f"{folder}/mine.py:Mine"
