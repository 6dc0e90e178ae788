// The time slider and the play button. It follows map.js, whose `map` it draws on.
const player = document.getElementById("player");
if (player) {
  const FRAME_MS = 200;
  const frames = JSON.parse(player.dataset.frames);
  const [button, slider, caption] = player.children;
  const byStation = (selector) =>
    new Map([...map.querySelectorAll(selector)].map((part) => [+part.dataset.station, part]));
  const cells = byStation(".cell");
  const markers = byStation("#stations > g");
  let filled = [];
  let timer = null;

  const show = () => {
    const frame = frames[slider.value];
    const at = (user) => `${frame.x[user] / 10} ${frame.y[user] / 10}`;
    const draw = (path, users, shape) => path.setAttribute("d", users.map(shape).join(""));
    const own = new Map();
    frame.station.forEach((station, user) => {
      if (!own.has(station)) own.set(station, []);
      own.get(station).push(user);
    });
    for (const station of new Set([...filled, ...own.keys()])) {
      const cell = cells.get(station);
      if (!cell) continue;
      const users = own.get(station) ?? [];
      if (cell.dataset.at) draw(cell.firstChild, users, (user) => `M${cell.dataset.at} ${at(user)}`);
      draw(cell.lastChild, users, (user) => `M${at(user)}h0`);
    }
    filled = [...own.keys()];

    const size = +(map.style.getPropertyValue("--marker") || 1);
    const [arm, radius] = [3 * size, 6 * size];
    const cross = (user) =>
      `M${at(user)}m${-arm} ${-arm}l${2 * arm} ${2 * arm}m0 ${-2 * arm}l${-2 * arm} ${2 * arm}`;
    const ring = (user) => `M${at(user)}m${-radius} 0a${radius} ${radius} 0 1 1 0 ${size / 10}`;
    draw(document.getElementById("unserved"), own.get(-1) ?? [], cross);
    draw(document.getElementById("handed-over"), frame.handedOver, ring);
    draw(document.getElementById("dropped"), frame.dropped, ring);
    for (const condition of ["down", "asleep"]) {
      for (const marker of map.querySelectorAll(`.${condition}`)) marker.classList.remove(condition);
      for (const station of frame[condition]) markers.get(station).classList.add(condition);
    }
    caption.textContent = `${frame.time}: ${frame.caption}`;
    slider.setAttribute("aria-valuetext", frame.time);
  };

  const stop = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };

  const advance = () => {
    slider.value = (+slider.value + 1) % frames.length;
    show();
    if (slider.value === slider.max) stop();
  };

  button.addEventListener("click", () => {
    if (timer) return stop();
    button.textContent = "Pause";
    timer = setInterval(advance, FRAME_MS);
    advance();
  });
  slider.addEventListener("input", () => {
    stop();
    show();
  });
  map.addEventListener("zoomed", show); // the marks keep their size on the screen
  player.style.display = "flex";
  show();
}
