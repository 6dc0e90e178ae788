"""The station list: a load bar and a price for each, or for the busiest."""

from rich.cells import cell_len

from hetnet._coordinator.monitor import theme
from hetnet._coordinator.monitor.canvas import Canvas
from hetnet._coordinator.monitor.figures import short
from hetnet._coordinator.monitor.plot import draw_bar
from hetnet._coordinator.monitor.state import RunState


def draw_stations(area: Canvas, state: RunState) -> None:
    """All stations in their own order if they fit; the selected one is always among the rows."""
    opening, totals, ranking = state.opening, state.latest, state.ranking
    assert opening is not None and totals is not None
    count, rows = len(opening.station_names), area.height - 1
    if rows < 1 or not count:
        return
    state.station_rows, all_listed = rows, count <= rows
    listed = list(range(count)) if all_listed else ranking.busiest(rows)
    selected = None if state.over else state.selected
    if selected is not None and selected not in listed:
        listed[-1] = selected

    roomy = area.width >= 48
    names = [opening.station_names[station] for station in listed]
    loads = [f"{short(totals.load[station])}/{short(totals.budget[station])}" for station in listed]
    name_width = min(max(map(cell_len, names)), area.width // 3)
    tier_width = min(max(map(cell_len, opening.tier_names), default=0), 8) + 1 if roomy else 0
    price_bar = area.width // 8 if roomy else 0
    price_x = area.width - 6 - (price_bar + 1 if roomy else 0)
    load_x = price_x - 1 - max(7, *map(len, loads))
    bar_x = 4 + name_width + tier_width

    title = "Stations" if all_listed else "Busiest"
    sleeping = int(ranking.asleep.sum())
    sleepers = f", {sleeping:,} asleep" if sleeping else "", theme.ASLEEP[1]
    area.heading((title, theme.TITLE), ("" if all_listed else f" of {count:,}", ""), sleepers)
    columns = f"{' blocks':─>{price_x - load_x}}  price{' ' if roomy else ''}"
    area.put(load_x - 1, 0, columns, theme.FAINT)
    for y, (station, name, load) in enumerate(zip(listed, names, loads, strict=True), 1):
        tier = int(opening.station_tier[station])
        symbol, colour = theme.tier(tier)
        budget, price = totals.budget[station], float(ranking.price[station])
        over = totals.load[station] > budget
        actor = "up"
        if state.actor_states and station < len(opening.station_actor):
            actor = state.actor_states.get(int(opening.station_actor[station]), "up")
        trouble = (
            "OVER" if over else actor if actor != "up" else "down" * int(ranking.down[station])
        )
        asleep = ranking.asleep[station]
        if station == selected:
            area.put(0, y, "▸", theme.TITLE)
        area.put(
            1, y, *(("✗", theme.BAD) if trouble else theme.ASLEEP if asleep else (symbol, colour))
        )
        area.put(3, y, name, "bold reverse" if station == selected else "", name_width)
        if roomy:
            area.put(4 + name_width, y, opening.tier_names[tier], theme.FAINT, tier_width - 1)
        if trouble:
            area.put(bar_x, y, trouble, theme.ALARM if over else theme.BAD, load_x - bar_x - 1)
        elif asleep:
            area.put(bar_x, y, "asleep", theme.ASLEEP[1], load_x - bar_x - 1)
        else:
            draw_bar(area, bar_x, y, load_x - bar_x - 1, float(ranking.share[station]), colour)
        shrunk = budget < opening.station_budget[station] and not asleep
        area.put(price_x - 1 - len(load), y, load, theme.BAD if over or shrunk else "")
        area.put(price_x, y, f"{_price(price):>6}", theme.WARNING if price else theme.FAINT)
        if roomy and price > 0:
            length = max(round(price / ranking.top_price * price_bar), 1)
            area.put(price_x + 7, y, "▪" * length, theme.WARNING)


def _price(price: float) -> str:
    if 0 < price < 0.0005:
        return f"{price:.0e}"
    return f"{price:z.3f}" if abs(price) < 9 else f"{price:.1f}" if price < 999 else short(price)
