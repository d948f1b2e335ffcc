/* Runs a page: its switches, the picking of a route or district, the labels and printing. */
function feederMap(id, scene) {
  "use strict";
  const MOST_NAMES = 50;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const form = document.querySelector(".switches");
  const { _ } = feederWords;
  const map = L.map(id, { zoomSnap: 0.25, maxZoom: 19, zoomControl: false });
  const renderers = { canvas: L.canvas({ padding: 0.3 }), svg: L.svg({ padding: 0.3, pane: "routes" }) };
  const frame = (bounds) => map.fitBounds(bounds, { padding: [28, 28], animate: false });
  let picked = null;

  map.createPane("routes").style.zIndex = 450;
  map.attributionControl.setPrefix("Leaflet").addAttribution(scene.credit);
  L.control.zoom({ zoomInTitle: _("Zoom in"), zoomOutTitle: _("Zoom out") }).addTo(map);
  const Scale = L.Control.Scale.extend({
    _updateScale(bar, text, ratio) {
      const [size, unit] = text.split(" ");
      const values = { number: feederWords.number(size) };
      L.Control.Scale.prototype._updateScale.call(this, bar, "", ratio);
      bar.append(feederShapes.element("bdi", unit === "km" ? _("{number} km", values) : _("{number} m", values)));
    },
  });
  new Scale({ imperial: false }).addTo(map);

  const grid = scene.grid && feederGrid(scene.grid);
  const layers = scene.layers.map((layer) => {
    const group = L.featureGroup(feederShapes[layer.kind](layer, renderers, grid));
    // Where a click asks for a trip, a route's line must not be in its way, and only its label picks it.
    if (layer.pick !== null && (!scene.trips || layer.kind === "pin")) group.on("click", (event) => {
      L.DomEvent.stopPropagation(event);
      pick(layer.pick === picked ? null : layer.pick);
      // On a phone the panel lies below the map, and scrolling to it would take the map away.
      if (isBeside()) document.querySelector(".picked")?.scrollIntoView({ block: "nearest" });
    });
    return { ...layer, group };
  });
  const isBeside = () => getComputedStyle(document.querySelector("main")).position === "fixed";
  const trips = scene.trips && feederTrips(map, scene, grid, { isBeside, holds, onShow: () => pick(null) });
  const tiles = scene.tiles && L.tileLayer(scene.tiles.url, scene.tiles.options);

  function holds(when) {
    return Object.entries(when).every(([name, value]) => [value].flat().includes(form.elements[name]?.value ?? "0"));
  }

  function switchText() {
    for (const node of all("[data-when]")) node.hidden = !holds(JSON.parse(node.dataset.when));
  }

  function refresh() {
    switchText();
    tiles?.[holds({ background: "tiles" }) ? "addTo" : "removeFrom"](map);
    let added = false;
    for (const { group, when, from_zoom: fromZoom } of layers) {
      if (!holds(when) || map.getZoom() < fromZoom) group.remove();
      else if (!map.hasLayer(group)) added = Boolean(group.addTo(map));
      else if (added) group.bringToFront();
    }
    for (const layer of layers.filter((other) => other.pick !== null)) {
      layer.group.eachLayer((shape) => shape.getElement()?.classList.toggle("dimmed", ![null, layer.pick].includes(picked)));
    }
    placeLabels();
  }

  function pick(number) {
    picked = number;
    if (picked !== null) trips?.close();
    for (const node of all("[data-pick]")) {
      const chosen = Number(node.dataset.pick) === picked;
      node.classList.toggle("picked", chosen);
      node.querySelector("button").setAttribute("aria-pressed", chosen);
      if (chosen) node.querySelectorAll("details").forEach((details) => { details.open = true; });
    }
    refresh();
  }

  /* The most important names go first, each on a free side of its pin, or nowhere until there is room. */
  function placeLabels() {
    const measured = ["route", "district", "terminus", "place", "station"].flatMap((symbol) =>
      all(`.pin.${symbol} bdi`).map((label) => {
        const { x, y } = label.parentNode.getBoundingClientRect();
        return { symbol, label, at: L.point(x, y), size: L.point(label.offsetWidth, label.offsetHeight) };
      }));
    const view = map.getContainer().getBoundingClientRect();
    const inView = L.bounds([view.left, view.top], [view.right, view.bottom]);
    const crowded = measured.filter(({ at }) => inView.contains(at)).length > MOST_NAMES;
    const centred = ({ symbol }) => symbol === "route" || symbol === "district";
    const taken = measured.filter((pin) => !centred(pin)).map(({ at }) => L.bounds(at.subtract([9, 5]), at.add([9, 5])));
    for (const pin of measured) {
      pin.label.style.visibility = "hidden";
      if (!inView.contains(pin.at) || (crowded && pin.symbol === "station")) continue;
      const { x: width, y: height } = pin.size;
      // Routes lie toward the middle, so a name goes outward if it can.
      const beside = [[11, -height / 2], [-width - 11, -height / 2]];
      if (pin.at.x < inView.getCenter().x) beside.reverse();
      const sides = centred(pin) ? [[-width / 2, -height / 2]]
        : [...beside, [-width / 2, -height - 7], [-width / 2, 7]];
      const free = sides.map((side) => L.bounds(pin.at.add(side), pin.at.add(side).add(pin.size)))
        .filter((box) => pin.symbol === "route" || !taken.some((other) => other.overlaps(box)));
      const box = free.find((option) => inView.contains(option)) ?? (centred(pin) ? free[0] : null);
      if (!box) continue;
      pin.label.style.visibility = "";
      taken.push(box);
      L.DomUtil.setPosition(pin.label, box.min.subtract(pin.at).round());
    }
  }

  for (const node of all("[data-pick]")) node.addEventListener("click", (event) => {
    if (event.target.closest("details")) return;
    const number = Number(node.dataset.pick);
    if (form.elements.stage) form.elements.stage.value = "after";
    if (form.elements.routes) form.elements.routes.value = "both";
    pick(number === picked ? null : number);
    frame(picked === null ? scene.bounds : layers.find((layer) => layer.pick === picked).group.getBounds());
    if (!isBeside()) map.getContainer().scrollIntoView({ block: "nearest", behavior: "smooth" });
  });
  form.addEventListener("change", ({ target }) => {
    // Time is only saved after, and that view has no switch to say otherwise.
    if (target.value === "saved") form.elements.stage.value = "after";
    pick(["stage", "scenario"].includes(target.name) ? null : picked);
    trips?.redraw();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    trips?.close();
    pick(null);
  });
  document.querySelector(".print").addEventListener("click", () => print());
  map.on("click", () => pick(null)).on("zoomend", refresh).on("moveend", placeLabels);

  let onScreen = null;
  addEventListener("beforeprint", () => {
    onScreen = { centre: map.getCenter(), zoom: map.getZoom(), closed: all("details.printed:not([open])") };
    onScreen.closed.forEach((details) => { details.open = true; });
    document.body.classList.add("printing");
    map.invalidateSize();
    frame(scene.bounds);
    // A canvas is otherwise redrawn on the next frame, which comes after the page has been printed.
    renderers.canvas._redraw();
    placeLabels();
  });
  addEventListener("afterprint", () => {
    onScreen.closed.forEach((details) => { details.open = false; });
    document.body.classList.remove("printing");
    map.invalidateSize().setView(onScreen.centre, onScreen.zoom, { animate: false });
  });

  switchText();
  frame(scene.bounds);
  refresh();
  // So that the keys scroll the panel at once. In a frame, the focus belongs to the page around it.
  if (window === window.top) document.querySelector(".page").focus({ preventScroll: true });
  // A notebook may build the page while its frame has no size yet.
  new ResizeObserver(() => {
    const wasHidden = map.getSize().y === 0 || map.getSize().x === 0;
    map.invalidateSize();
    if (wasHidden) frame(scene.bounds);
  }).observe(map.getContainer());
  return map;
}
