// Zooming, panning and picking a station. Without this script the map is a still picture.
"use strict";
const map = document.getElementById("map-drawing");
if (map) {
  const view = map.viewBox.baseVal;
  const home = { x: view.x, y: view.y, width: view.width, height: view.height };
  const scale = document.getElementById("scale");
  let grip = null;
  let dragged = false;

  const pointOf = (event) =>
    new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());

  const refresh = () => {
    map.style.setProperty("--marker", view.width / home.width);
    const metresPerPixel = map.dataset.metres / map.getScreenCTM().a;
    const decade = 10 ** Math.floor(Math.log10(150 * metresPerPixel));
    const metres = decade * ([5, 2].find((step) => step * decade <= 150 * metresPerPixel) ?? 1);
    scale.style.width = `${metres / metresPerPixel}px`;
    scale.textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
    map.dispatchEvent(new Event("zoomed"));
  };

  const zoom = (factor, at = { x: view.x + view.width / 2, y: view.y + view.height / 2 }) => {
    const width = Math.min(Math.max(view.width * factor, home.width / 200), home.width * 4);
    const ratio = width / view.width;
    view.x = at.x - (at.x - view.x) * ratio;
    view.y = at.y - (at.y - view.y) * ratio;
    view.width = width;
    view.height *= ratio;
    refresh();
  };

  const pick = (station) => {
    map.classList.toggle("picking", station !== undefined);
    for (const cell of map.querySelectorAll(".cell")) {
      cell.classList.toggle("picked", cell.dataset.station === station);
    }
  };

  const controls = document.getElementById("zoom");
  controls.style.display = "flex";
  controls.addEventListener("click", ({ target }) => {
    if (target.dataset.zoom === "reset") {
      Object.assign(view, home);
      pick(undefined);
      refresh();
    } else if (target.dataset.zoom) {
      zoom(target.dataset.zoom === "in" ? 0.5 : 2);
    }
  });
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.85 : 1 / 0.85, pointOf(event));
  });
  map.addEventListener("pointerdown", (event) => {
    grip = pointOf(event);
    dragged = false;
  });
  map.addEventListener("pointermove", (event) => {
    if (!grip || !event.buttons) return;
    const now = pointOf(event);
    dragged ||= Math.hypot(now.x - grip.x, now.y - grip.y) > view.width / 300;
    if (!dragged) return;
    view.x += grip.x - now.x;
    view.y += grip.y - now.y;
  });
  window.addEventListener("pointerup", () => (grip = null));
  map.addEventListener("click", ({ target }) => {
    if (!dragged) pick(target.closest("[data-station]")?.dataset.station);
  });
  window.addEventListener("resize", refresh);
  refresh();
}
