"use strict";
// Pan, zoom and hover for the SVG map. A view is its centre and the map units in one pixel.
(() => {
  const frame = document.querySelector(".map");
  if (!frame) return;
  document.documentElement.classList.add("js");

  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const numbers = (text) => text.match(/-?\d+/g).map(Number);
  const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
  const [svg, tip, halo, scaleBar] = ["svg", ".tip", ".halo", ".scale"].map((name) =>
    frame.querySelector(name),
  );
  const [home, whole] = [svg.getAttribute("viewBox"), svg.dataset.whole].map(numbers);
  const REACH = { mouse: 12, touch: 24 }; // Pixels within which a road is picked.
  const CLOSEST = 0.25;
  const METRES_PER_PIXEL = 0.0254 / 96; // Of the screen, from which a scale such as 1:5,000 follows.
  const ARROW = { aside: 2, head: 5, spread: 0.5 }; // Metres, metres and radians.
  const views = all(".view", svg);
  const marks = new Map(views.map((group) => [group, all(".mark", group).map(readMark)]));
  const unbuilt = all(".unbuilt", svg).map(readMark);
  const badgesByView = all(".view", svg).map((group) => all(".number", group));
  for (const path of all(".arrow", svg)) path.setAttribute("d", readLines(path).map(traceArrow).join(""));
  for (const path of all(".arrow, .dot", svg)) addEdge(path);
  const scaled = all("[data-within], [data-beyond]", svg);
  let shown = views[0];
  let view = fitted(home);
  let atHome = true;
  let stepped = -1;

  // Each line of a path is a start and then steps.
  function readLines(element) {
    return element.getAttribute("d").split("M").slice(1).map((line) => {
      const [steps, points] = [numbers(line), []];
      for (let i = 0, x = 0, y = 0; i < steps.length; i += 2) {
        points.push([(x += steps[i]), (y += steps[i + 1])]);
      }
      return points;
    });
  }

  function readMark(element) {
    const [path, lines] = [element.getAttribute("d"), readLines(element)];
    const { name, facts, ranks } = element.dataset;
    return { path, lines, points: lines.flat(), name, facts, ranks: ranks.split(" ") };
  }

  // Moves a turn to the driving side, and gives it a head.
  function traceArrow(points) {
    const metre = 1 / (+svg.dataset.metres || 1);
    const toward = ([x, y], angle, far) => [x + far * Math.cos(angle), y + far * Math.sin(angle)];
    const steps = points.slice(1).map(([x, y], i) => Math.atan2(y - points[i][1], x - points[i][0]));
    const headingAt = (i) => {
      const [before, after] = [steps[i - 1] ?? steps[i], steps[i] ?? steps[i - 1]];
      return Math.atan2(Math.sin(before) + Math.sin(after), Math.cos(before) + Math.cos(after));
    };
    const aside = svg.dataset.side * ARROW.aside * metre;
    const shaft = points.map((point, i) => toward(point, headingAt(i) + Math.PI / 2, aside));
    const [end, heading] = [shaft.at(-1), headingAt(points.length - 1)];
    const barb = (side) => toward(end, heading + side * ARROW.spread, -ARROW.head * metre);
    return `M${shaft.join(" ")}M${barb(-1)} ${end} ${barb(1)}`;
  }

  function addEdge(path) {
    const edge = path.cloneNode();
    edge.classList.add("edge");
    path.before(edge);
  }

  // Viewing

  function size() {
    return [frame.clientWidth || 1, frame.clientHeight || 1];
  }

  function fitted([left, top, width, height]) {
    const [across, down] = size();
    const unit = Math.max(width / across, height / down, CLOSEST);
    return { x: left + width / 2, y: top + height / 2, unit };
  }

  function toPixels([x, y]) {
    const [across, down] = size();
    return [(x - view.x) / view.unit + across / 2, (y - view.y) / view.unit + down / 2];
  }

  function toMap([x, y]) {
    const [across, down] = size();
    return [view.x + (x - across / 2) * view.unit, view.y + (y - down / 2) * view.unit];
  }

  function draw() {
    const box = [...toMap([0, 0]), ...size().map((pixels) => pixels * view.unit)];
    svg.setAttribute("viewBox", box.join(" "));
    badgesByView.forEach(placeBadges);
    const scale = (view.unit * svg.dataset.metres) / METRES_PER_PIXEL;
    for (const part of scaled) {
      part.classList.toggle("out-of-scale", scale > part.dataset.within || scale < part.dataset.beyond);
    }
    if (scaleBar) drawScale(view.unit * svg.dataset.metres);
  }

  function drawScale(metresPerPixel) {
    const most = 120 * metresPerPixel;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * ([5, 2].find((step) => step * power <= most) ?? 1);
    scaleBar.style.width = `${metres / metresPerPixel}px`;
    scaleBar.textContent = metres >= 1000 ? `${metres / 1000} km` : `${+metres.toPrecision(1)} m`;
  }

  // Each number goes to the side of its street that is clearest of the other numbers and streets.
  function placeBadges(badges) {
    const spots = badges.map((badge) => numbers(badge.dataset.at));
    const taken = spots.map(toPixels);
    const sides = [4, 0, 3, 5, 1, 7, 2, 6].map((eighth) => (eighth * Math.PI) / 4);
    const offsets = [24, 42].flatMap((far) => sides.map((a) => [far * Math.cos(a), far * Math.sin(a)]));
    badges.forEach((badge, index) => {
      const [x, y] = taken[index];
      const room = ([dx, dy]) => Math.min(21, ...taken.map(([a, b]) => Math.hypot(x + dx - a, y + dy - b)));
      const [dx, dy] = offsets.reduce((best, offset) => (room(offset) > room(best) ? offset : best));
      taken.push([x + dx, y + dy]);
      const place = `translate(${spots[index]}) scale(${view.unit}) translate(${dx} ${dy})`;
      badge.setAttribute("transform", place);
      badge.firstElementChild.setAttribute("x2", -dx);
      badge.firstElementChild.setAttribute("y2", -dy);
    });
  }

  function go({ x, y, unit }) {
    const [left, top, width, height] = whole;
    view = { x: clamp(x, left, left + width), y: clamp(y, top, top + height), unit };
    atHome = false;
    unpick();
    draw();
  }

  function reset() {
    go(fitted(home));
    atHome = true;
  }

  function pan(dx, dy) {
    go({ x: view.x + dx * view.unit, y: view.y + dy * view.unit, unit: view.unit });
  }

  // Keeps the point under `pixel` in place, and tells whether the scale changed.
  function zoom(factor, pixel = size().map((pixels) => pixels / 2)) {
    const farthest = 1.3 * Math.max(fitted(whole).unit, fitted(home).unit);
    const unit = clamp(view.unit / factor, CLOSEST, farthest);
    if (unit === view.unit) return false;
    const [x, y] = toMap(pixel);
    const kept = unit / view.unit;
    go({ x: x + (view.x - x) * kept, y: y + (view.y - y) * kept, unit });
    return true;
  }

  function show(group) {
    [shown, stepped] = [group, -1];
    for (const each of all(".view, .of-view")) {
      each.classList.toggle("shown", each.dataset.view === group.dataset.view);
    }
    for (const button of all(".views button")) {
      button.setAttribute("aria-pressed", button.dataset.view === group.dataset.view);
    }
    unpick();
  }

  // Picking

  function distance([x, y], points) {
    let least = Infinity;
    for (let i = 1; i < points.length; i++) {
      const [[ax, ay], [bx, by]] = [points[i - 1], points[i]];
      const [dx, dy] = [bx - ax, by - ay];
      const along = clamp(((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy || 1), 0, 1);
      least = Math.min(least, Math.hypot(ax + along * dx - x, ay + along * dy - y));
    }
    return least;
  }

  function pickAt(pixel, pointerType) {
    const point = toMap(pixel);
    let [nearest, least] = [null, (REACH[pointerType] ?? REACH.mouse) * view.unit];
    for (const mark of [...unbuilt, ...marks.get(shown)]) {
      const away = Math.min(...mark.lines.map((line) => distance(point, line)));
      if (away <= least) [nearest, least] = [mark, away];
    }
    if (nearest) pick(nearest, pixel);
    else unpick();
  }

  function pick(mark, [x, y]) {
    halo.setAttribute("d", mark.path);
    const [name, facts] = tip.children;
    if (facts.textContent !== mark.facts) [name.textContent, facts.textContent] = [mark.name, mark.facts];
    const [across, down] = size();
    const top = y + 18 + tip.offsetHeight < down ? y + 18 : y - 18 - tip.offsetHeight;
    tip.style.left = `${clamp(x + 14, 4, across - tip.offsetWidth - 4)}px`;
    tip.style.top = `${Math.max(top, 4)}px`;
    tip.classList.add("shown");
  }

  function unpick() {
    halo.setAttribute("d", "");
    tip.classList.remove("shown");
  }

  function visit(some) {
    const points = some.flatMap((mark) => mark.points);
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const sorted = points.map((point) => point[axis]).sort((a, b) => a - b);
      return [sorted[0], sorted.at(-1)];
    });
    const near = fitted([left, top, right - left, bottom - top]);
    go({ ...near, unit: Math.max(1.4 * near.unit, fitted(home).unit / 10) });
    halo.setAttribute("d", some.map((mark) => mark.path).join(""));
  }

  function step(by) {
    const order = [...marks.get(shown)].reverse().sort((a, b) => a.ranks[0] - b.ranks[0]);
    if (!order.length) return;
    stepped = (Math.max(stepped + by, -1) + order.length) % order.length;
    const mark = order[stepped];
    visit([mark]);
    pick(mark, toPixels(mark.points[mark.points.length >> 1]));
  }

  function visitRow(rank) {
    show(viewOfRank.get(rank));
    visit(marks.get(shown).filter((mark) => mark.ranks.includes(rank)));
  }

  // Mouse and touch

  const pressed = new Map();
  let travelled = 0;
  let lastScroll = -Infinity;

  function pixelOf(event) {
    const { left, top } = svg.getBoundingClientRect();
    return [event.clientX - left, event.clientY - top];
  }

  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pressed.set(event.pointerId, pixelOf(event));
    travelled = pressed.size > 1 ? Infinity : 0;
  });

  svg.addEventListener("pointermove", (event) => {
    const [now, before] = [pixelOf(event), pressed.get(event.pointerId)];
    if (!before) return pickAt(now, event.pointerType);
    const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
    pressed.set(event.pointerId, now);
    travelled += apart(now, before);
    pan((before[0] - now[0]) / pressed.size, (before[1] - now[1]) / pressed.size);
    if (other) {
      const middle = [(now[0] + other[0]) / 2, (now[1] + other[1]) / 2];
      zoom(apart(now, other) / (apart(before, other) || 1), middle);
    }
  });

  svg.addEventListener("pointerup", (event) => {
    if (pressed.delete(event.pointerId) && travelled < 8) pickAt(pixelOf(event), event.pointerType);
  });
  svg.addEventListener("pointercancel", (event) => pressed.delete(event.pointerId));
  svg.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && unpick());
  svg.addEventListener("dblclick", (event) => zoom(2, pixelOf(event)));

  // A reader who is scrolling down the page is not caught by the map.
  addEventListener("wheel", (event) => event.defaultPrevented || (lastScroll = event.timeStamp));
  svg.addEventListener(
    "wheel",
    (event) => {
      if (event.timeStamp - lastScroll < 300 && !event.ctrlKey) return;
      const pixels = clamp(event.deltaY * (event.deltaMode ? 33 : 1), -200, 200);
      const factor = Math.exp(-pixels / (event.ctrlKey ? 120 : 300));
      if (zoom(factor, pixelOf(event)) || event.ctrlKey) event.preventDefault();
    },
    { passive: false },
  );

  // Keys and buttons

  const KEYS = {
    arrowleft: () => pan(-80, 0),
    arrowright: () => pan(80, 0),
    arrowup: () => pan(0, -80),
    arrowdown: () => pan(0, 80),
    "+": () => zoom(1.6),
    "=": () => zoom(1.6),
    "-": () => zoom(1 / 1.6),
    0: reset,
    n: () => step(1),
    p: () => step(-1),
    escape: unpick,
  };

  frame.addEventListener("keydown", (event) => {
    const action = KEYS[event.key.toLowerCase()];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
  for (const button of all(".controls button")) {
    button.addEventListener("click", KEYS[button.dataset.key]);
  }
  all(".views button").forEach((button, index) => {
    button.addEventListener("click", () => show(views[index]));
  });

  const viewOfRank = new Map(
    views.flatMap((group) => marks.get(group).flatMap((mark) => mark.ranks.map((rank) => [rank, group]))),
  );
  for (const row of all("tr[data-rank]").filter((row) => viewOfRank.has(row.dataset.rank))) {
    const [cell, button] = [row.querySelector("th"), document.createElement("button")];
    button.title = "Show on the map";
    button.append(...cell.childNodes);
    cell.append(button);
    button.addEventListener("click", () => {
      visitRow(row.dataset.rank);
      frame.scrollIntoView({ block: "center" });
      frame.focus({ preventScroll: true });
    });
  }

  // Paper always gets the whole of the leading plan, which is what the text describes.
  let onScreen = null;
  addEventListener("beforeprint", () => {
    onScreen ??= { view, atHome, shown };
    document.body.classList.add("printing");
    show(views[0]);
    reset();
  });
  addEventListener("afterprint", () => {
    if (!onScreen) return;
    document.body.classList.remove("printing");
    show(onScreen.shown);
    ({ view, atHome } = onScreen);
    onScreen = null;
    draw();
  });

  new ResizeObserver(() => (atHome ? reset() : draw())).observe(frame);
  reset();
})();
