/* The search box, as an ARIA combobox. web/places.py describes the data. */
function feederSearch(data, stations, onChoose) {
  "use strict";
  const { names, kinds, counts, path } = data;
  const MOST_SHOWN = 7;
  const NEAR_M = 120;
  const { _, say } = feederWords;
  const KINDS = { street: _("street"), station: _("station"), place: _("place"), "bus stop": _("bus stop") };
  const COMPASS = [
    _("north"), _("north-east"), _("east"), _("south-east"), _("south"), _("south-west"), _("west"), _("north-west"),
  ];
  // Letters that keyboards and map data write in more than one way, and that have no accent to drop.
  const ALIKE = { "ß": "ss", "ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "ي": "ی", "ى": "ی", "ك": "ک", "ة": "ه" };
  const { decode, element } = feederShapes;
  const [input, list, status] = [".search input", ".search ul", ".search p"].map((at) => document.querySelector(at));
  const points = decode(path);
  let start = 0;
  const places = names.map((name, i) => ({ name, kind: kinds[i], points: points.slice(start, (start += counts[i])) }));
  let shown = [];
  let active = 0;

  /* Lower-case words without accents, and with Arabic and Persian digits as Latin ones. */
  function words(text) {
    return text.toLowerCase().normalize("NFKD").replace(/[\p{M}\p{Cf}]/gu, "")
      .replace(/[٠-٩۰-۹]/g, (digit) => digit.charCodeAt(0) % 16).replace(/./g, (letter) => ALIKE[letter] ?? letter)
      .split(/[^\p{L}\p{N}]+/u).filter(Boolean);
  }

  /* Names that begin with the text come first, then those with a word that does; streets before stops. */
  function matches(text) {
    const wanted = words(text);
    if (!wanted.length) return [];
    const found = places.filter((place) => {
      place.words ??= words(place.name);
      return wanted.every((word) => place.words.join("").includes(word));
    });
    const rank = ({ kind, words: own }) => (kind === "bus stop" ? 3 : 0)
      + (own.join("").startsWith(wanted.join("")) ? 0 : own.some((word) => word.startsWith(wanted[0])) ? 1 : 2);
    return found.sort((a, b) => rank(a) - rank(b) || a.name.length - b.name.length || b.points.length - a.points.length);
  }

  const nearest = (items, distance) => items.reduce((best, item) => (distance(item) < distance(best) ? item : best));

  /* Streets often share a name, so each is placed by its nearest station. */
  function whereabouts({ kind, points: own }) {
    const at = own[own.length >> 1];
    if (kind === "station" || !stations.length) return [KINDS[kind]];
    const { name, point } = nearest(stations, (station) => at.distanceTo(station.point));
    const turn = Math.atan2((at.lng - point.lng) * Math.cos((at.lat * Math.PI) / 180), at.lat - point.lat);
    const way = COMPASS.at(Math.round((4 * turn) / Math.PI) % 8);
    const km = feederWords.number(Math.max(0.1, at.distanceTo(point) / 1000), 1);
    return say("{kind}, {km} km {way} of {station}", { kind: KINDS[kind], km, way, station: element("bdi", name) });
  }

  function show(found, number = 0) {
    [shown, active] = [found, number];
    list.replaceChildren(...found.map((place, i) => {
      const option = Object.assign(element("li"), { id: `place-${i}`, onclick: () => choose(place) });
      option.setAttribute("role", "option");
      option.setAttribute("aria-selected", i === active);
      option.append(element("bdi", place.name));
      option.appendChild(element("small")).append(...whereabouts(place));
      return option;
    }));
    list.hidden = !found.length;
    input.setAttribute("aria-expanded", !list.hidden);
    input.setAttribute("aria-activedescendant", list.hidden ? "" : `place-${active}`);
    list.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function search() {
    const found = matches(input.value);
    show(found.slice(0, MOST_SHOWN));
    status.textContent = found.length || !input.value.trim() ? ""
      : _("Nothing in the district has that name. Try part of the name, or choose the place on the map.");
  }

  function choose(place) {
    input.value = place.name;
    show([]);
    onChoose(place);
  }

  input.addEventListener("input", search);
  input.addEventListener("blur", () => show([]));
  // Or the box would lose the focus, and close the list, before the click lands.
  list.addEventListener("mousedown", (event) => event.preventDefault());
  input.addEventListener("keydown", (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.isComposing || !(step || event.key === "Enter" || (event.key === "Escape" && shown.length))) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.key === "Escape") show([]);
    else if (!shown.length) search();
    else if (step) show(shown, (active + step + shown.length) % shown.length);
    else choose(shown[active]);
  });

  return {
    clear() {
      input.value = status.textContent = "";
    },
    /* The name of the street at a point, if it has one. */
    streetAt(latlng) {
      let [name, least] = ["", NEAR_M];
      for (const place of places.filter(({ kind }) => kind === "street")) {
        const metres = Math.min(...place.points.map((point) => point.distanceTo(latlng)));
        if (metres < least) [name, least] = [place.name, metres];
      }
      return name;
    },
  };
}
