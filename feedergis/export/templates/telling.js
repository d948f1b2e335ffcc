/* Tells a journey in plain words. Minutes are by the clock unless a sentence says "feels". */
const feederTelling = (() => {
  "use strict";
  const { element } = feederShapes;
  const name = (text) => element("bdi", text);
  const minutes = (value) => `${Math.round(value) || "<1"}\u00a0min`;
  /* From the rounded figures, so that the reader's own subtraction agrees. */
  const apart = (first, second) => Math.round(first) - Math.round(second);

  function node(tag, className, ...parts) {
    const made = Object.assign(element(tag), { className });
    made.append(...parts);
    return made;
  }

  function badge({ route, colour, text_colour: text }) {
    const made = node("bdi", "badge", route);
    made.style.setProperty("--colour", colour);
    made.style.setProperty("--on-colour", text);
    return made;
  }

  /* Whole minutes that add up to the rounded total: the largest remainders go up. */
  function shares(parts, total) {
    const whole = parts.map(Math.floor);
    const spare = Math.round(total) - whole.reduce((sum, part) => sum + part);
    const order = parts.map((_, i) => i).sort((a, b) => (parts[b] % 1) - (parts[a] % 1));
    order.slice(0, Math.max(spare, 0)).forEach((i) => whole[i]++);
    return whole;
  }

  /* Where stations differ, a trip includes what its station adds to the train ride. */
  const onward = (journey) => (journey.onward < 0.5 ? []
    : [element("p", `The train takes ${minutes(journey.onward)} longer than at the best station, and that is counted.`)]);

  function steps(journey) {
    const { board, alight, station, isHome } = journey;
    if (!board) return [node("p", "", isHome ? "Walk from " : "Walk to ", name(station.name), "."), ...onward(journey)];
    const walks = isHome ? [journey.station_walk, journey.walk] : [journey.walk, journey.station_walk];
    // The wait is rounded by itself, so that one bus always has the same.
    const wait = Math.round(journey.wait);
    const [first, ride, last] = shares([walks[0], journey.ride, walks[1]], journey.clock - wait - Math.round(journey.onward));
    const stop = (call) => (call.name === station.name ? ["the station's bus stop"] : ["the stop ", name(call.name)]);
    const bus = board.others ? [" or ", name(board.others), `, whichever comes first: one every ${board.every} min`]
      : [...(board.towards ? [" towards ", name(board.towards)] : []), `, every ${board.every} min`];
    const rows = [
      ["Walk", first, ...(isHome ? ["from ", name(station.name), " "] : []), "to ", ...stop(board)],
      ["Wait", wait, "for ", badge(board), ...bus],
      ["Ride", ride, "to ", ...stop(alight)],
      ["Walk", last, ...(isHome ? ["home"] : ["to ", name(station.name)])],
    ];
    return [node("ol", "", ...rows.map(([verb, value, ...rest]) =>
      node("li", "", element("b", `${verb} ${minutes(value)}`), node("span", "", " ", ...rest)))), ...onward(journey)];
  }

  function total(journey, ...lead) {
    const { board } = journey;
    const how = board ? [board.existing ? " by today's bus " : " by bus ", badge(board)] : [" on foot"];
    return node("p", "total", ...lead, element("b", minutes(journey.clock)), ...how);
  }

  const change = (saved, less, more, same) => (saved ? `${minutes(Math.abs(saved))} ${saved > 0 ? less : more}` : same);

  function allTheWay({ on_foot: onFoot, foot_onward: more }) {
    const train = more >= 0.5 ? `, counting ${minutes(more)} more on the train` : "";
    return `Walking all the way takes ${minutes(onFoot + more)}${train}.`;
  }

  function againstWalking(journey, hardWalk) {
    const { board, clock } = journey;
    const onFoot = journey.on_foot + journey.foot_onward;
    if (!board) {
      const other = hardWalk?.board ? [" Someone who finds walking hard would take ", badge(hardWalk.board), "."] : [];
      return ["No bus makes this trip easier than walking.", ...other];
    }
    const saved = apart(onFoot, clock);
    const less = apart(journey.on_foot, journey.walk + journey.station_walk);
    const said = [`${allTheWay(journey)} The bus is ${change(saved, "quicker", "slower", "no quicker")}`];
    said.push(saved > 0 || less <= 0 ? "." : `, but spares you ${minutes(less)} of walking.`);
    if (board.existing) return [...said, " The feeders do not change this trip."];
    const hadBus = Math.abs(journey.clock_before - onFoot) > 0.15;
    if (hadBus) said.push(` By today's buses it takes ${minutes(journey.clock_before)}.`);
    return [...said, ` It feels like ${minutes(journey.felt)}, against ${minutes(journey.felt_before)} ${hadBus ? "today" : "on foot"}.`];
  }

  const NO_WAY = "The map knows no way to walk from here to a station, so there are no times for this trip.";

  return {
    /* `hardWalk` is the same trip for someone who finds walking hard. */
    alone(journey, hardWalk) {
      if (!journey) return [element("p", NO_WAY)];
      return [total(journey), ...steps(journey), node("p", "verdict", ...againstWalking(journey, hardWalk))];
    },

    compared(journeys, sides) {
      const [first, second] = journeys;
      const told = journeys.flatMap((journey, i) => (journey
        ? [total(journey, name(sides[i].name), ": "), ...steps(journey)]
        : [node("p", "", name(sides[i].name), `: ${NO_WAY}`)]));
      if (!first || !second) return told;
      const [clock, felt] = [apart(first.clock, second.clock), apart(first.felt, second.felt)];
      const verdict = clock || felt
        ? `${change(clock, "quicker", "slower", "no quicker")} by the clock; it feels ${change(felt, "shorter", "longer", "the same")}.`
        : "about the same.";
      const walking = first.board || second.board ? [element("p", allTheWay(second))] : [];
      return [node("p", "verdict", name(sides[1].name), `: ${verdict}`), ...told, ...walking];
    },

    brief: (journey) => (journey ? total(journey).textContent : "no way on foot"),
  };
})();
