/* A chosen place's trips to the station and home: looked up, told and drawn. web/trips.py describes the data. */
function feederTrips(map, scene, grid, page) {
  "use strict";
  const { isBeside, holds, onShow } = page;
  const INK = "#1c2530";
  const CLOSEST_ZOOM = 16;
  const { decode, element, Ribbon, Arrows, Dot } = feederShapes;
  const { _, say, number } = feederWords;
  const { sides, places, averages } = scene.trips;
  const one = (selector) => document.querySelector(selector);
  const [card, hard, along, status] = [".trip", ".tick input", ".along input", ".finder .unseen"].map(one);
  const legs = [...card.querySelectorAll(".leg")];
  // Above the routes, and below the stations and their names.
  map.createPane("trip").style.zIndex = 500;
  const look = { renderer: L.svg({ padding: 0.3, pane: "trip" }), pane: "trip", interactive: false };
  const drawn = L.featureGroup().addTo(map);
  let here = null;
  let street = null;

  for (const side of sides) {
    side.stations = decode(side.station_path).map((point, i) => ({ point, name: side.stations[i] }));
  }

  /* Null where there is no way on foot. */
  function journey({ columns, calls, stations }, isHard, trip) {
    const row = (2 * isHard + trip) * grid.count + here.cell;
    const { board, alight, station, ...times } = columns;
    if (times.clock[row] < 0 || station[row] < 0) return null;
    const found = Object.fromEntries(Object.entries(times).map(([key, tenths]) => [key, tenths[row] / 10]));
    return { onward: 0, foot_onward: 0, ...found, isHome: trip === 1, board: calls[board[row]], alight: calls[alight[row]], station: stations[station[row]] };
  }

  /* The route's points and lane shifts from one stop to another. A ride to its first stop goes round the end. */
  function ride(board, alight) {
    const { path, shifts } = scene.layers[board.layer];
    const corners = decode(path).map(({ lat, lng }, i) => [lat, lng, ...shifts[i]]);
    const last = corners.length - 1;
    const end = alight.at > board.at ? alight.at : alight.at + last;
    const at = (place) => {
      const i = Math.floor(place) % last;
      return corners[i].map((value, k) => value + (place % 1) * (corners[i + 1][k] - value));
    };
    const passed = [at(board.at)];
    for (let place = Math.floor(board.at) + 1; place < end; place++) passed.push(at(place));
    passed.push(at(end));
    return { points: passed.map(([lat, lng]) => L.latLng(lat, lng)), shifts: passed.map((corner) => corner.slice(2)) };
  }

  const dotted = (points, color) => [
    L.polyline(points, { ...look, color: "#fff", weight: 6, opacity: 0.85 }),
    L.polyline(points, { ...look, color, weight: 3.5, dashArray: "0.1 7", className: "walk" }),
  ];

  /* A label goes on the side of its point that faces away from the other end. */
  function flag(shape, text, other) {
    const direction = shape.getLatLng().lat >= other.lat ? "top" : "bottom";
    const offset = [0, direction === "top" ? -5 : 5];
    return shape.bindTooltip(element("bdi", text), { permanent: true, direction, offset, className: "flag" });
  }

  function shapes({ board, alight, station, isHome }, colour) {
    const [from, to] = isHome ? [station.point, here.latlng] : [here.latlng, station.point];
    if (!board) return dotted([from, to], colour ?? INK);
    const isRouted = board.at !== undefined && alight.at !== undefined;
    if (!isRouted && !(board.point && alight.point)) return [];
    // Only the stops of today's buses are known, and not their streets.
    const { points, shifts } = isRouted ? ride(board, alight)
      : { points: [L.latLng(board.point), L.latLng(alight.point)], shifts: [[0, 0], [0, 0]] };
    const line = { ...look, shifts, breadth: 1.35, smoothFactor: 0.3 };
    const stops = [0, -1].map((end) =>
      new Dot(points.at(end), { ...look, shift: shifts.at(end), color: INK, weight: 3, fillColor: "#fff", fillOpacity: 1 }));
    return [
      ...dotted([from, points[0]], colour ?? INK),
      ...dotted([points.at(-1), to], colour ?? INK),
      new Ribbon(points, { ...line, color: "#fff", casing: 3 }),
      new Ribbon(points, { ...line, color: board.colour, dashArray: isRouted ? null : "10 12", className: "ride" }),
      new Arrows(points, { ...line, color: "#fff", weight: 1, fill: true, fillColor: board.colour, fillOpacity: 1 }),
      ...(sides.length > 1 ? stops : [flag(stops[0], _("Get on"), points.at(-1)), flag(stops[1], _("Get off"), points[0])]),
    ];
  }

  function redraw() {
    drawn.clearLayers();
    map.getContainer().classList.toggle("riding", here?.cell !== undefined);
    if (!here) return;
    if (here.cell !== undefined) {
      const trip = legs.findIndex((leg) => leg.querySelector("input").checked);
      L.polygon(grid.square(here.cell), { ...look, color: INK, weight: 1.5, fillColor: "#fff", fillOpacity: 0.35 }).addTo(drawn);
      for (const side of sides.filter(({ when }) => holds(when ?? {}))) {
        const found = journey(side, hard.checked, trip);
        if (found) shapes(found, side.colour).forEach((shape) => shape.addTo(drawn));
      }
    }
    L.circleMarker(here.latlng, { ...look, radius: 7, color: "#fff", fillColor: "#c2185b", fillOpacity: 1, className: "here" }).addTo(drawn);
  }

  function tell() {
    const isInside = here.cell !== undefined;
    card.hidden = false;
    card.querySelector("h2").replaceChildren(...(!isInside ? say("Outside the district")
      : here.name ? say("Near {place}", { place: element("bdi", here.name) }) : say("The place you chose")));
    card.querySelector(".inside").hidden = !isInside;
    card.querySelector(".outside").hidden = isInside;
    status.textContent = card.querySelector("h2").textContent;
    if (!isInside) return;
    legs.forEach((leg, trip) => {
      const found = sides.map((side) => journey(side, hard.checked, trip));
      leg.lastElementChild.replaceChildren(...(sides.length > 1 ? feederTelling.compared(found, sides)
        : feederTelling.alone(found[0], journey(sides[0], true, trip))));
      const briefs = found.map((own, i) => `${sides[i].name ?? ""} ${feederTelling.brief(own)}`);
      status.append(`. ${leg.querySelector("label").textContent.trim()}: ${briefs.join(", ")}`);
    });
    if (averages) {
      card.querySelector(".average").hidden = !averages[here.cell];
      card.querySelector(".average b").textContent = _("{number} min", { number: number(averages[here.cell], 1) });
    }
  }

  /* The view moves only to bring the whole trip in, unless the reader has yet to see where the place is. */
  function update(isUnseen) {
    if (!here) return;
    tell();
    redraw();
    onShow();
    const bounds = drawn.getBounds();
    if (isUnseen === true || !map.getBounds().contains(bounds)) {
      map.fitBounds(bounds, { padding: [45, 45], maxZoom: isUnseen === true ? CLOSEST_ZOOM : map.getZoom(), animate: false });
    }
  }

  function choose(latlng, name, isUnseen) {
    here = { latlng, name, cell: grid.find(latlng) };
    update(isUnseen);
  }

  function offer(place) {
    street = place;
    along.closest("label").hidden = !(place?.points.length > 2);
    if (place) Object.assign(along, { max: place.points.length - 1, value: place.points.length >> 1 });
  }

  const search = feederSearch(places, sides[0].stations, (place) => {
    offer(place);
    choose(place.points[along.value], place.name, true);
    // On a phone, the keyboard would hide the answer.
    if (matchMedia("(pointer: coarse)").matches) document.activeElement.blur();
    one(".finder").scrollIntoView();
  });

  function point(latlng) {
    offer(null);
    search.clear();
    choose(latlng, search.streetAt(latlng), false);
    (isBeside() ? one(".finder") : map.getContainer()).scrollIntoView();
  }

  function close() {
    [here, card.hidden, status.textContent] = [null, true, ""];
    offer(null);
    redraw();
  }

  map.on("click", ({ latlng }) => point(latlng));
  map.getContainer().addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === map.getContainer()) point(map.getCenter());
  });
  // Leaflet focuses the map on a click too, so :focus-visible cannot tell who has a pointer.
  for (const type of ["keyup", "pointerdown", "blur"]) {
    map.getContainer().addEventListener(type, ({ target, currentTarget: box }) =>
      box.classList.toggle("aiming", type === "keyup" && target === box));
  }
  // Leaflet's step of 80 pixels would jump over several cells.
  map.keyboard._setPanDelta(24);
  along.addEventListener("input", () => choose(street.points[along.value], street.name, false));
  hard.addEventListener("change", update);
  card.addEventListener("change", update);
  card.querySelector(".close").addEventListener("click", () => {
    close();
    map.getContainer().focus({ preventScroll: true });
  });
  return { close, redraw };
}
